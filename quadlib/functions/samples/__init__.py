"""`approximate` for a table of values. Every choice is made by leave-one-out cross-validation.

pieces        the relation that a run of samples supports
segmentation  where one piece ends and the next begins
from_samples  the model, with its jumps, its error and its warnings
"""
