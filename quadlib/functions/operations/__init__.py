"""New models from old ones. Each is right to tolerance, or comes with a warning, or is refused.

formula          how a derived model follows from the first ones, and the error that it inherits
refitting        from a formula to a model
pointwise        smooth functions of models, and exact arithmetic with a number
steps            models that are constant between the places where an operand crosses a threshold
piecewise        functions with kinks or jumps, and composition
calculus         derivatives and antiderivatives
ufuncs           what NumPy's ufuncs do to a model
array_functions  what its other functions do
"""

from quadlib.functions.operations.array_functions import array_function
from quadlib.functions.operations.calculus import antiderivative, derivative
from quadlib.functions.operations.piecewise import composed
from quadlib.functions.operations.ufuncs import universal_function

__all__ = ["antiderivative", "array_function", "composed", "derivative", "universal_function"]
