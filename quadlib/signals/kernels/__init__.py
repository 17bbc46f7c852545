"""The compiled loops. They know a switching state-space system, and nothing of its parts."""
