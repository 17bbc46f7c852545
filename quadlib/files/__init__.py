"""Signals in from the files that people have, and results out."""
