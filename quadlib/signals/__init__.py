"""`denoise`: a signal as branches, an index, a baseline and noise, chosen by one score.

Each folder stands on those below it:

    channels/    one index for several channels
    changes/     ramps, kinks and changes of the noise, found when first asked for
    reporting/   from the winning explanation to jumps, errors and a model
    search/      hill climbing over explanations
    proposals/   the changes to one part that are worth a trial
    inference/   one explanation fitted and scored
    model/       the parts of an explanation, and their prices
    kernels/     the compiled filters
"""
