"""What stands on the algorithms: plots, reports, files, the dashboard and the command line."""
