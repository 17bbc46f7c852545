"""`approximate`: survey f, find its edges, then search for the smallest relations that fit."""
