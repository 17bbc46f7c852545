"""What the command line and the dashboard tell and write of a denoised file."""
