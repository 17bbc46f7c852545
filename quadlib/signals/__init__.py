"""`denoise`: a signal as branches, an index, a baseline and noise, chosen by one score.

Each folder stands on those below it:

    changes/     ramps, kinks and changes of the noise, found when first asked for
    reporting/   from the winning explanation to jumps, errors and a model
    search/      one hill climbing, for a record, for channels and for traces
    proposals/   the changes to one part that are worth a trial
    kinetics/    a Markov chain in continuous time, for rates and for many traces
    inference/   one explanation fitted and scored
    model/       the parts of an explanation, and their prices
    kernels/     the compiled filters
"""
