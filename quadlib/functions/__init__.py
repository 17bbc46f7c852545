"""`approximate`: survey f, find its edges, then search for the smallest relations that fit.

approximate.py, building.py    the entry point, and the steps in their order
probe.py, memory.py            the size and the noise of f; no point is evaluated twice
analytic.py                    the short way, for a smooth f
survey.py, edges.py            panels that resolve f, and its jumps, kinks and branch points
frugal.py, locating.py         the same two steps, with few evaluations
region.py, partition.py        where to cut, and which pieces share a relation
smallest_relation.py           the search on one piece
"""
