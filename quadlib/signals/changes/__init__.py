"""The changes that are no jumps: ramps and kinks in the baseline, and changes of the noise."""
