"""The operators of a representation."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np


def operations() -> ModuleType:
    """A new model is made by approximating its values. That part is loaded when first used."""
    from quadlib.functions import operations

    return operations


def is_operand(value: Any) -> bool:
    """Whether it is a model or a real number."""
    return isinstance(value, Arithmetic | int) or (
        not isinstance(value, list | tuple)
        and np.ndim(value) == 0
        and np.asarray(value).dtype.kind in "biuf"
    )


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    def operator(self: "Arithmetic", *others: Any) -> Any:
        if not all(map(is_operand, others)):
            return NotImplemented
        return ufunc(*others, self) if reflected else ufunc(self, *others)

    return operator


class Arithmetic:
    """Operators and NumPy's functions, between models and numbers, give models.

    `==` and `!=` are left to mean "the same model", so that models can be keys and list members.
    """

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __floordiv__, __rfloordiv__ = _operator(np.floor_divide), _operator(np.floor_divide, True)
    __mod__, __rmod__ = _operator(np.remainder), _operator(np.remainder, True)
    __divmod__, __rdivmod__ = _operator(np.divmod), _operator(np.divmod, True)
    __neg__, __pos__, __abs__ = map(_operator, (np.negative, np.positive, np.absolute))
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)
    __and__ = __rand__ = _operator(np.bitwise_and)
    __or__ = __ror__ = _operator(np.bitwise_or)
    __xor__ = __rxor__ = _operator(np.bitwise_xor)
    __invert__, __matmul__ = _operator(np.invert), _operator(np.matmul)

    def __round__(self, ndigits: int | None = None) -> Any:
        return self.__array_function__(np.round, (), (self, ndigits or 0), {})

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return operations().universal_function(ufunc, method, *operands, **options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return operations().array_function(function, args, options)
