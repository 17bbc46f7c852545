"""The operators of a representation."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np


def operations() -> ModuleType:
    """The one import from `functions`: a new model is made by approximating its values."""
    from quadlib.functions import operations

    return operations


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    def operator(self: "Arithmetic", *others: Any) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        return self.__array_ufunc__(ufunc, "__call__", *operands)

    return operator


class Arithmetic:
    """`+ - * / **`, `abs` and NumPy's ufuncs, between models and numbers, give models."""

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __neg__, __pos__, __abs__ = map(_operator, (np.negative, np.positive, np.absolute))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        usable = all(
            isinstance(each, Arithmetic)
            or (np.ndim(each) == 0 and np.asarray(each).dtype.kind in "biuf")
            for each in operands
        )
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature or not usable:
            return NotImplemented
        return operations().applied(
            ufunc, [each if isinstance(each, Arithmetic) else float(each) for each in operands]
        )
