"""What both denoisers of images return."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from quadlib.core import plotting
from quadlib.core.checks import Floats
from quadlib.core.image_model import ImageRepresentation, Shading

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DenoisedImage:
    """A denoised image. Its arrays have the shape of the input; `branch` has no channels.

    Attributes
    ----------
    representation
        The branches, the index and the blur. The detail is no part of it.
    detail
        The share of the image's variance that is in `values` but not in the branches: near 0 for a
        few materials under uneven light, and more for a texture.
    shading
        What `flattened` removes, in words: "none", or such as "a factor of degree 2".
    outliers
        The mask of hot or dead pixels, which were filled like gaps. It has no channels, and is None
        from the paper's method, which seeks none.
    """

    _observed: Floats  # these have their channels first
    _values: Floats
    representation: ImageRepresentation
    _sigma: Floats
    _levels: Floats  # of each branch and channel
    detail: float = 0.0
    _shadings: Sequence[Shading] = ()  # of each channel; without them, each branch has its own
    shading: str = "each branch's own"
    outliers: Any = None

    def __post_init__(self) -> None:
        self._values.flags.writeable = False

    @property
    def observed(self) -> Floats:
        return self.representation.as_given(self._observed)

    @property
    def values(self) -> Floats:
        """The clean image, with gaps filled."""
        return self.representation.as_given(self._values)

    @property
    def residual(self) -> Floats:
        """The estimated noise; NaN at gaps."""
        return self.observed - self.values

    @property
    def branch(self) -> np.ndarray:
        """The label of each pixel, from 0 for the darkest branch."""
        return self.representation.index

    @property
    def sigma(self) -> Any:
        """The noise's typical standard deviation; an array of them if there are channels."""
        return float(self._sigma[0]) if self.representation.channel_axis is None else self._sigma

    @cached_property
    def flattened(self) -> Floats:
        """`values` without the offsets of lines, and without the smooth term or factor that all
        the materials share. `shading` says which it was, or that none was found."""
        model = self.representation
        if self._shadings:
            channels = zip(self._shadings, self._values - model.striping(), strict=True)
            return model.as_given(np.array([own.removed(channel) for own, channel in channels]))
        return model.as_given(self._values - model.sharp() + self._levels.T[:, model.index])

    @property
    def regions(self) -> "pd.DataFrame":
        """A row for each connected region: `branch`, `area` in pixels, its centre, and the `mean`
        of `values`. The centre is `centre_row`, `centre_column`, and in 3-D `centre_frame`."""
        import pandas as pd

        axes, tables = ["frame", "row", "column"][-self.branch.ndim :], []
        means = (
            ["mean"] if len(self._values) == 1 else [f"mean_{c}" for c in range(len(self._values))]
        )
        for number, box in enumerate(ndimage.find_objects(self.branch + 1)):
            if not box:
                continue
            parts = ndimage.label(self.branch[box] == number)[0]
            at = np.nonzero(parts)
            own = parts[at] - 1
            area = np.bincount(own)
            table: dict[str, Any] = {"branch": number, "area": area}
            for name, part, where in zip(axes, box, at, strict=True):
                table[f"centre_{name}"] = part.start + np.bincount(own, where) / area
            for name, channel in zip(means, self._values, strict=True):
                table[name] = np.bincount(own, channel[box][at]) / area
            tables.append(pd.DataFrame(table).sort_values("area", ascending=False, kind="stable"))
        return pd.concat(tables, ignore_index=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `representation`, which `quadlib.load` reads back."""
        self.representation.save(path)

    def plot(self, frame: int | None = None) -> Any:
        """A HoloViews layout of the input, the result, the index and the residual.

        Of a volume or a film it shows one `frame`, by default the middle one.
        """
        return plotting.plot(self, frame)

    def __repr__(self) -> str:
        sigma = ", ".join(f"{each:.4g}" for each in self._sigma)
        return (
            f"DenoisedImage(shape={self.values.shape}, branches={self.representation.degree}, "
            f"sigma={sigma}, detail={self.detail:.1%}, shading={self.shading!r}, "
            f"outliers={np.count_nonzero(self.outliers)})"
        )
