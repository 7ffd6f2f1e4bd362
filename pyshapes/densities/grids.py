"""Regular grids of points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals, reals
from pyshapes.core.errors import whole_number

_MOST_POINTS = 2**24  # whose coordinates take 0.4 GB


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced points, from `pyshapes.grid`. Values on it are indexed [x, y, z]."""

    axes: tuple[Reals, ...]

    @property
    def points(self) -> Reals:
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1)

    @property
    def spacing(self) -> Reals:
        return np.array([np.ptp(axis) / max(len(axis) - 1, 1) for axis in self.axes])


Points = ArrayLike | Grid


def grid(
    half_width: ArrayLike, count: int | Sequence[int], *, centre: ArrayLike = 0, dimensions: int = 3
) -> Grid:
    """`count` points from centre − half_width to centre + half_width along each axis.

    Each argument is one number, or one for each axis. A count of 1 makes a plane or a line.
    """
    d = whole_number(dimensions, "dimensions", 1, 3)
    given = {"half_width": half_width, "count": count, "centre": centre}
    arrays = {name: reals(value, name) for name, value in given.items()}
    for name, array in arrays.items():
        if array.shape not in ((), (1,), (d,)) or not np.isfinite(array).all():
            raise ValueError(
                f"{name} must be one finite number or {d} of them; got {given[name]!r}"
            )
    widths, counts, centres = (np.broadcast_to(array, d) for array in arrays.values())
    sizes = [whole_number(n, "count", 1) for n in counts.tolist()]
    if ((widths <= 0) & (counts > 1)).any():
        raise ValueError(f"half_width must be positive; got {half_width!r}")
    if counts.prod() > _MOST_POINTS:
        raise ValueError(
            f"the grid would have {counts.prod():,.0f} points; the limit is {_MOST_POINTS:,}"
        )
    lines = zip(widths, sizes, centres, strict=True)
    return Grid(tuple(c + w * (2 * np.arange(n) - (n - 1)) / max(n - 1, 1) for w, n, c in lines))
