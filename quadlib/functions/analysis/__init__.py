"""What a model's methods tell of it.

calculus  slopes and integrals, as numbers
turning   zeros
extremes  extrema and norms
folds     where branches end
symbolic  the model in SymPy
"""
