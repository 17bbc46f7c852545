"""Levels that switch in continuous time: their likelihood over channels and traces, and rates."""
