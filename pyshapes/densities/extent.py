"""A grid that fits a source."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals
from pyshapes.densities.grids import Grid, grid, in_bohr, unit_named
from pyshapes.densities.planes import best_plane
from pyshapes.problem import OrbitalProblem, Problem
from pyshapes.wavefunctions.protocols import HasMoments

_DEVIATIONS = 2.5  # of ρ, on each side of its mean
_MARGIN = 1.5  # bohr, around an atom
_ALIGNED = 1e-3  # bohr; geometries are printed to a few digits
_DRAWS = 4096  # which give the spread of ρ to a few per cent
_UNITS = 16  # across the box, at least, once its edges are round numbers
_GLANCE = 17  # points along an axis, to choose a plane; with more, too few draws fall in a cell
# Points along an axis of a plane, and of a volume.
_FINE_COUNTS = (81, 41)  # for a smooth picture
_COARSE_COUNTS = (21, 15)  # where each point is dear


class Extent:
    """The box that holds most of ρ, and the atoms that take part."""

    def __init__(self, problem: Problem | OrbitalProblem) -> None:
        density, state = problem.density, problem.state
        self._rho: Callable[[Reals], tuple[Reals, Reals]] | None = None  # if it is exact
        if density is not None:
            self._rho = density.at
            mean, spread = density.centre(), np.sqrt(density.covariance().diagonal())
        elif isinstance(state, HasMoments):
            self._rho = partial(state.rho, progress=False)
            mean, spread = state.centre(), np.sqrt(state.covariance().diagonal())
        else:
            self._draws = problem.require_ensemble().draw(_DRAWS).reshape(-1, problem.dimensions)
            mean, spread = self._draws.mean(axis=0), self._draws.std(axis=0)
        atoms = np.reshape(problem.atoms, (-1, 4))
        distances = abs(atoms[:, 1 : 1 + len(mean)] - mean).max(axis=1)
        order = np.lexsort([distances, -atoms[:, 0]])  # the heaviest first, then the nearest
        order = order[distances[order] < 2 * _DEVIATIONS * spread.max()]
        self._atoms = atoms[order, 1 : 1 + len(mean)]
        reach = _DEVIATIONS * np.maximum(spread, spread.max() / 2)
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

    def grid(self, count: int | Sequence[int], widths: ArrayLike, middle: Reals) -> Grid:
        """Around `middle`; but a plane is the best one, and a line passes through atoms."""
        d = len(self.centre)
        is_flat = [len(axis) == 1 for axis in grid(widths, count, dimensions=d).axes]
        centre = np.where(is_flat, self._best_aligned(np.flatnonzero(is_flat).tolist()), middle)
        if d == 3 and sum(is_flat) == 1:
            lines, values = self._plain_glance
            normal, place = best_plane(lines, values, self._atoms, [is_flat.index(True)])
            centre[normal] = lines[normal][place]
        return grid(widths, count, centre=centre, dimensions=d)

    def plane(self, count: int, through: Reals | None) -> list[int]:
        """Counts for the best plane, of all or of those through a point."""
        if len(self.centre) < 3:
            return [count] * len(self.centre)
        glance = self._plain_glance if through is None else self._glance(through)
        normal, _ = best_plane(*glance, self._atoms, through=through)
        return [1 if axis == normal else count for axis in range(3)]

    @cached_property
    def _plain_glance(self) -> tuple[list[Reals], Reals]:
        """It serves to choose both a plane's normal and its place."""
        return self._glance(None)

    def _glance(self, through: Reals | None) -> tuple[list[Reals], Reals]:
        """ρ on a coarse grid, whose planes are moved onto nearby atoms, and onto that point."""
        lines = list(grid(self.half_width, _GLANCE, centre=self.centre).axes)
        if self._rho is None:
            edges = [np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2 for x in lines]
            values = np.histogramdd(self._draws, edges)[0]
        for axis, line in enumerate(lines):
            for level in [
                *self._atoms[::-1, axis],
                self._best_aligned([axis])[axis],
                *([] if through is None else [through[axis]]),
            ]:
                line[abs(line - level).argmin()] = level
        if self._rho is not None:
            points = Grid(tuple(lines)).points
            values = self._rho(points.reshape(-1, 3))[0].reshape(points.shape[:-1])
        return lines, values

    def _best_aligned(self, axes: list[int]) -> Reals:
        """The atom that shares its coordinates along these axes with the most others."""
        levels = self._atoms[:, axes]
        company = (abs(levels[:, None] - levels) < _ALIGNED).all(axis=2).sum(axis=1)
        return np.asarray(self._atoms[company.argmax()] if len(levels) else self.centre)


def fitted_grid(
    problem: Problem | OrbitalProblem,
    counts: int | Sequence[int] | None = None,
    half_width: ArrayLike | None = None,
    centre: ArrayLike | None = None,
    *,
    is_picture: bool = True,
    is_volume: bool = False,
    zooms: bool = False,
    unit: str = "bohr",
) -> Grid:
    """What is not given is fitted to the source. A picture is finer, and in the best plane.

    With `zooms`, a given width is taken around the origin, if that lies within the source.
    """
    half_width, centre = (
        None if lengths is None else in_bohr(lengths, name, unit)
        for name, lengths in (("half_width", half_width), ("centre", centre))
    )
    d, is_cheap = problem.dimensions, problem.is_gaussian and problem.options.method != "sample"
    count = (_FINE_COUNTS if is_picture and is_cheap else _COARSE_COUNTS)[is_volume]
    seeks_plane = is_picture and not is_volume and counts is None
    if counts is None:
        counts = count if is_volume or d < 3 else [count, 1, count]
    extent = cache(partial(Extent, problem))  # which a callable must be sampled for
    is_at_origin = centre is None and half_width is not None and zooms and extent().holds_origin
    if is_at_origin and not is_picture:
        centre = np.zeros(d)
    if seeks_plane:
        point = None if centre is None else grid(1, 1, centre=centre, dimensions=d).points.ravel()
        counts = extent().plane(count, point)
    widths = extent().half_width if half_width is None else half_width
    if centre is None:
        fitted = extent().grid(counts, widths, np.zeros(d) if is_at_origin else extent().centre)
    else:
        fitted = grid(widths, counts, centre=centre, dimensions=d)
    return Grid(fitted.axes, unit_named(unit))


def _round_number(size: float) -> float:
    """1, 2 or 5 times a power of ten, at most `size`."""
    decade = 10.0 ** np.floor(np.log10(size))
    return float(max(n * decade for n in (0.5, 1, 2, 5) if n * decade <= size))
