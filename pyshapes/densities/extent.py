"""A grid that fits a source."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals
from pyshapes.densities.grids import Grid, grid
from pyshapes.problem import OrbitalProblem, Problem

_DEVIATIONS = 2.5  # of ρ, on each side of its mean
_MARGIN = 1.5  # bohr, around an atom
_ALIGNED = 1e-3  # bohr; geometries are printed to a few digits
_DRAWS = 4096  # which give the spread of ρ to a few per cent
_UNITS = 16  # across the box, at least, once its edges are round numbers
_GLANCE, _VISIBLE = 15, 1e-4  # points along an axis, and the electrons that a plane must show
_THINNEST = 1.1  # times the least spread; an axis within that is as good a normal
# Points along an axis of a plane, and of a volume: for a smooth picture, and for a callable.
_FINE_COUNTS, _COARSE_COUNTS = (81, 41), (21, 15)


class Extent:
    """The box that holds most of ρ, and the atoms that take part."""

    def __init__(self, problem: Problem | OrbitalProblem) -> None:
        self._density = problem.density
        mean, self._spread = _moments(problem)
        atoms = np.reshape(problem.atoms, (-1, 4))
        distances = abs(atoms[:, 1 : 1 + len(mean)] - mean).max(axis=1)
        order = np.lexsort([distances, -atoms[:, 0]])  # the heaviest first, then the nearest
        order = order[distances[order] < 2 * _DEVIATIONS * self._spread.max()]
        self._atoms = atoms[order, 1 : 1 + len(mean)]
        reach = _DEVIATIONS * np.maximum(self._spread, self._spread.max() / 2)
        margin = np.minimum(_MARGIN, reach)
        low = np.vstack([mean - reach, self._atoms - margin]).min(axis=0)
        high = np.vstack([mean + reach, self._atoms + margin]).max(axis=0)
        # Round numbers label axes well, and keep a sampled centre where symmetry puts it.
        unit = _round_number((high - low).max() / _UNITS)
        self.centre: Reals = ((low + high) / 2 / unit).round() * unit + 0.0
        self.half_width: Reals = np.ceil((high - low) / 2 / unit) * unit

    @property
    def holds_origin(self) -> bool:
        return bool((abs(self.centre) <= self.half_width).all())

    def grid(
        self, count: int | Sequence[int], half_width: ArrayLike | None, centre: ArrayLike | None
    ) -> Grid:
        """Unless `centre` is given, a plane or a line passes through as many atoms as it can."""
        d = len(self.centre)
        widths = self.half_width if half_width is None else half_width
        if centre is None:
            is_flat = [len(axis) == 1 for axis in grid(widths, count, dimensions=d).axes]
            centre = np.where(is_flat, [self._level(axis) for axis in range(d)], self.centre)
        return grid(widths, count, centre=centre, dimensions=d)

    def plane(self, count: int) -> list[int]:
        """Counts for the most telling plane: with the most atoms, and then the widest cloud."""
        if len(self.centre) < 3:
            return [count] * len(self.centre)

        def counts(normal: int, each: int) -> list[int]:
            return [1 if axis == normal else each for axis in range(3)]

        def merit(normal: int) -> tuple[bool, int, bool]:
            has_density = True
            if self._density is not None:  # π orbitals avoid their plane
                points = self.grid(counts(normal, _GLANCE), None, None).points.reshape(-1, 3)
                has_density = self._density.at(points)[0].max() * self.half_width.prod() > _VISIBLE
            atoms = (abs(self._atoms[:, normal] - self._level(normal)) < _ALIGNED).sum()
            return has_density, atoms, self._spread[normal] < _THINNEST * self._spread.min()

        return counts(max((1, 0, 2), key=merit), count)

    def _level(self, axis: int) -> float:
        levels = self._atoms[:, axis]
        company = (abs(levels[:, None] - levels) < _ALIGNED).sum(axis=1)
        return float(levels[company.argmax()] if len(levels) else self.centre[axis])


def fitted_grid(
    problem: Problem | OrbitalProblem,
    counts: int | Sequence[int] | None = None,
    half_width: ArrayLike | None = None,
    centre: ArrayLike | None = None,
    *,
    is_picture: bool = True,
    is_volume: bool = False,
) -> Grid:
    """What is not given is fitted to the source. A picture is finer, and in the best plane."""
    d, is_cheap = problem.dimensions, problem.is_gaussian and problem.options.method != "sample"
    count = (_FINE_COUNTS if is_picture and is_cheap else _COARSE_COUNTS)[is_volume]
    seeks_plane = is_picture and not (is_volume or counts)
    counts = counts or (count if is_volume or d < 3 else [count, 1, count])
    if half_width is not None and centre is not None and not seeks_plane:
        return grid(half_width, counts, centre=centre, dimensions=d)
    extent = Extent(problem)
    if centre is None and half_width is not None and not is_picture and extent.holds_origin:
        centre = 0
    return extent.grid(extent.plane(count) if seeks_plane else counts, half_width, centre)


def _moments(problem: Problem | OrbitalProblem) -> tuple[Reals, Reals]:
    """The mean and the standard deviation of ρ along each axis."""
    if problem.density is not None:
        return problem.density.centre(), np.sqrt(problem.density.covariance().diagonal())
    assert isinstance(problem, Problem)
    points = problem.ensemble.draw(_DRAWS).reshape(-1, problem.dimensions)
    return points.mean(axis=0), points.std(axis=0)


def _round_number(size: float) -> float:
    """1, 2 or 5 times a power of ten, at most `size`."""
    decade = 10.0 ** np.floor(np.log10(size))
    return float(max(n * decade for n in (0.5, 1, 2, 5) if n * decade <= size))
