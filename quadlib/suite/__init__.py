"""What stands on the algorithms: plots, lessons, reports, the dashboard and the command."""
