"""The search for the explanation with the least score."""
