"""Fitting an explanation, and finding the one with the least score."""
