"""Regular grids of points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals, reals
from pyshapes.core.errors import nearest, whole_number
from pyshapes.orbitals.atoms import BOHR

BOHR_IN = {"bohr": 1.0, "angstrom": BOHR}

_UNITS = dict.fromkeys(["bohr", "au"], "bohr")
_UNITS |= dict.fromkeys(["angstrom", "ångström", "angstroem", "ang", "å"], "angstrom")
_MOST_POINTS = 2**24  # whose coordinates take 0.4 GB


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced points, from `grid` or `grid_around`. Values on it are indexed [x, y, z].

    Attributes
    ----------
    axes : tuple of ndarray
        The coordinates along each axis, in the wave function's own unit. For molecules that is
        bohr.
    unit : {"bohr", "angstrom"}
        The unit in which pictures show them.

    Examples
    --------
    >>> import pyshapes
    >>> plane = pyshapes.grid(1, [5, 3, 1])
    >>> plane.points.shape, plane.spacing.tolist()
    ((5, 3, 1, 3), [0.5, 1.0, 0.0])
    """

    axes: tuple[Reals, ...]
    unit: str = "bohr"

    @property
    def points(self) -> Reals:
        """Every point, with its d coordinates along the last axis."""
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1)

    @property
    def spacing(self) -> Reals:
        """The distance between points along each axis; 0 where there is only one."""
        return np.array([np.ptp(axis) / max(len(axis) - 1, 1) for axis in self.axes])


Points = ArrayLike | Grid


def grid(
    half_width: ArrayLike,
    count: int | Sequence[int],
    *,
    centre: ArrayLike = 0,
    dimensions: int = 3,
    unit: str = "bohr",
) -> Grid:
    """Evenly spaced points, from centre − half_width to centre + half_width along each axis.

    Parameters
    ----------
    half_width : float or array_like
        Half the length of the grid along every axis, or along each.
    count : int or sequence of int
        The number of points along every axis, or along each. A count of 1 makes a plane or a line.
    centre : float or array_like, default 0
        Its middle.
    dimensions : {1, 2, 3}, default 3
        The number of axes.
    unit : {"bohr", "angstrom"}, default "bohr"
        The unit of the lengths that you give, and of the axes of pictures. The grid holds bohr.

    Returns
    -------
    Grid
        The points for a density.

    Raises
    ------
    ValueError
        If an argument is out of range, or there would be more than 2²⁴ points.

    Examples
    --------
    >>> import pyshapes
    >>> [line.tolist() for line in pyshapes.grid(1, [3, 1, 2], centre=[0, 5, 0]).axes]
    [[-1.0, 0.0, 1.0], [5.0], [-1.0, 1.0]]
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
    axes = (c + w * (2 * np.arange(n) - (n - 1)) / max(n - 1, 1) for w, n, c in lines)
    return Grid(tuple(in_bohr(axis, "the grid", unit) for axis in axes), unit_named(unit))


def unit_named(unit: str) -> str:
    """A key of `BOHR_IN`."""
    if (word := str(unit).lower().removesuffix("s")) not in _UNITS:
        raise ValueError(f'unit must be "bohr" or "angstrom"; got {unit!r}{nearest(unit, BOHR_IN)}')
    return _UNITS[word]


def in_bohr(lengths: ArrayLike, name: str, unit: str) -> Reals:
    """Lengths that the user gave in `unit`. An error calls them `name`."""
    return reals(lengths, name) / BOHR_IN[unit_named(unit)]
