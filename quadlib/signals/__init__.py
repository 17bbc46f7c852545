"""`denoise`: a signal as branches, an index, a baseline and noise, found in fixed stages.

`pipeline.py` has the stages in their order, and docs/architecture.md says which file does what.

    levels/      the hidden Markov model, for one record, for channels and for traces
    changes/     ramps, kinks and changes of the noise, found when first asked for
    kernels/     the compiled loops
"""
