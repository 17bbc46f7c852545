"""A pickle as plain data. Nothing that it names is imported or called: each becomes a `Named`."""

import io
import pickle
from typing import Any

import numpy as np


class Named:
    """What the pickle would have built: the name, the arguments, and the state set afterwards."""

    name = ""
    arguments: tuple[Any, ...] = ()
    state: Any = None

    def __new__(cls, *arguments: Any) -> "Named":
        built = super().__new__(cls)
        built.arguments = arguments
        return built

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return type("Named", (Named,), {"name": name})


def read(content: bytes) -> Any:
    try:
        return _Reader(io.BytesIO(content)).load()
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise ValueError(f"it is not a complete pickle ({error})") from None


def plain(value: Any) -> Any:
    """NumPy's arrays and numbers, built from their bytes; also within tuples."""
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    if not isinstance(value, Named):
        return value
    match value.name, plain(value.arguments):
        case "encode", (text, "latin1"):
            return text.encode("latin1")
        case "bytes", ():
            return b""
        case "dtype", (str(code), *_) if code[0] in "biufmMU":
            if code[0] in "mM":
                unit, count = plain(value.state[-1][1][:2])
                code += f"[{count}{unit.decode()}]"
            return np.dtype(value.state[1] + code)
        case "scalar", (np.dtype() as kind, data):
            return np.frombuffer(data, kind)[0]
        case "_frombuffer", (data, np.dtype() as kind, shape, order, *_):
            return np.frombuffer(data, kind).reshape(shape, order=order)
        case "_reconstruct", _:
            _, shape, kind, by_column, data = plain(value.state)
            return np.frombuffer(data, kind).reshape(shape, order="F" if by_column else "C")
        case name, (*parts,) if name.endswith("Path"):
            return "/".join(parts).replace("//", "/")
    return value
