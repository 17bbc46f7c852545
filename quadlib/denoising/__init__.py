"""An earlier release's path, which notebooks import."""
