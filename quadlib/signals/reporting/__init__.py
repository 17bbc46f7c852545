"""From the winning explanation to what the user gets: a model, jumps and warnings."""
