"""ρ beside the densities of the shapes that carry most of a wave function."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.errors import whole_number
from pyshapes.core.kept_warnings import keeping_warnings
from pyshapes.core.options import MethodChoice, Options
from pyshapes.core.tables import Table, Tabular
from pyshapes.densities.api import bosonic_of, rho_of
from pyshapes.densities.extent import fitted_grid
from pyshapes.densities.grids import Grid
from pyshapes.densities.notebooks import can_be_drawn, picture_as_html
from pyshapes.densities.questions import checked_points, checked_shapes
from pyshapes.densities.result import Density, origin_in_words
from pyshapes.frames.frame import Axes
from pyshapes.kernels.labels import key_to_shape_labels
from pyshapes.kernels.systems import Spins
from pyshapes.policy import options_for_rough_weights
from pyshapes.problem import Problem, pose_for_shapes
from pyshapes.sources.choices import Choice, OrbitalChoice
from pyshapes.sources.source import Source
from pyshapes.weights.api import weights_of
from pyshapes.weights.result import BlockWeights

MOST_PANELS = 35  # of shapes; with ρ they fill six rows of six
_LEAST_WEIGHT = 1e-4  # a lighter block would be drawn from noise


@dataclass(frozen=True, repr=False, eq=False)
class DensitySheet(Tabular):
    """ρ and some bosonic densities on one grid, from `density_sheet`.

    Attributes
    ----------
    rho : Density
        The one-particle density.
    bosonic : Density
        The D_i, with a last axis that runs along `shapes`.
    shapes : tuple of int
        The number i of each.
    weights : BlockWeights
        The block weights in the same axes, to about three decimals.

    Examples
    --------
    >>> import pyshapes
    >>> plane = pyshapes.grid(2, [9, 1, 9])
    >>> sheet = pyshapes.density_sheet(pyshapes.ecg.lithium(9), plane, blocks=3)
    >>> sheet.rho.values.shape, sheet.bosonic.values.shape
    ((9, 1, 9), (9, 1, 9, 3))
    """

    rho: Density
    bosonic: Density
    shapes: tuple[int, ...]
    weights: BlockWeights

    def table(self) -> Table:
        """Each bosonic density's largest value and its block's weight, as they are printed.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        system, rows = self.weights.system, []
        for shape, density in zip(self.shapes, self.bosonic.split(), strict=True):
            block, peak = system.blocks[shape], density.values.argmax()
            weight = f"{self.weights.weights[block]:.3f}"
            largest = f"{density.values.flat[peak]:.4e}", f"{density.errors.flat[peak]:.1e}"
            rows.append((density.names[0], system.shape_labels[shape], weight, *largest))
        size = " × ".join(map(str, self.rho.points.shape[:-1]))
        title = f"Densities on {size} points, {origin_in_words(self.bosonic.samples)}"
        heads = "density", "label", "weight of block", "largest value", "error"
        key = key_to_shape_labels([system.shape_labels[shape] for shape in self.shapes])
        return Table(title, heads, rows, [*key, *self.bosonic.provenance.lines()])

    def _repr_html_(self) -> str:
        if not can_be_drawn(self.rho.on_grid()[0]):
            return super()._repr_html_()
        return picture_as_html("density_sheet", self) + super()._repr_html_()


def density_sheet(
    psi: Any,
    grid: Grid | None = None,
    *,
    blocks: int = 5,
    shapes: Sequence[int | str] | None = None,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    reference: bool = False,
    particle: int = 0,
    axes: Axes = None,
    samples: int | None = None,
    target_error: float | None = None,
    seed: int | None = 0,
    start: ArrayLike | None = None,
    precision: float | None = None,
    method: MethodChoice = "auto",
    executor: Executor | None = None,
    workers: int = 1,
    progress: bool | None = None,
) -> DensitySheet:
    """ρ and the bosonic densities of the heaviest blocks, ready for `plot.density_sheet`.

    Each block is represented by its shape of lowest degree.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function, as for `block_weights`.
    grid : Grid, optional
        The points. By default it is a plane that fits the source.
    blocks : int, default 5
        How many of the heaviest blocks to show, up to 35. Those lighter than 1e-4 are left out.
    shapes : sequence of int or str, optional
        The shapes to show instead, named as for `bosonic_density`.
    particles, dimensions : int, optional
        N and d of a callable. By default they are the source's own, or else 3 and 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    orbitals : str or sequence of int, optional
        A part of the source, such as `[3, 4, 5]` or "valence". See `load`.
    root, reference : optional
        Which of the source's states to take. See `load`.
    particle : int, default 0
        Which particle is held at the points, counted from 0. With two spins, that picks the spin.
    axes : array_like or "principal", optional
        An orthogonal matrix whose rows are the axes to use, or the principal axes of ρ. By default
        they are the source's own.
    samples, target_error, seed, start, precision, method
        How the densities are computed, as in `bosonic_density`.
    workers : int, default 1
        The number of local processes, or -1 for one on each core.
    executor : concurrent.futures.Executor, optional
        Runs the tasks instead, for example through MPI or Dask.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    DensitySheet
        The densities and the weights.

    Raises
    ------
    WaveFunctionError
        If the source is damaged, Ψ cannot be analysed, or no method can answer.
    ValueError
        If an argument is out of range, or contradicts another.
    TypeError
        If `psi` is none of the kinds that are listed.
    OSError
        If a file cannot be opened.

    Warns
    -----
    AccuracyWarning
        If the target is missed, an integral diverges, or the errors cannot be trusted.

    Examples
    --------
    >>> import pyshapes
    >>> plane = pyshapes.grid(2, [9, 1, 9])
    >>> sheet = pyshapes.density_sheet(pyshapes.ecg.lithium(9), plane, blocks=3)
    >>> sorted(sheet.shapes)
    [23, 33, 34]
    """
    if grid is not None:
        dimensions = checked_points(grid, dimensions).shape[-1]
    options = Options(
        method=method,
        samples=samples,
        target_error=target_error,
        seed=seed,
        start=start,
        executor=executor,
        workers=workers,
        progress=progress,
    )
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    source = Source(psi, choice, particles=particles, dimensions=dimensions, precision=precision)
    with keeping_warnings():
        return sheet_of(pose_for_shapes(source, options, axes), grid, shapes, blocks, particle)


def sheet_of(
    problem: Problem,
    on: Grid | None,
    shapes: Sequence[int | str] | None,
    blocks: int,
    particle: int,
) -> DensitySheet:
    """`density_sheet` of a problem that has been posed."""
    whole_number(blocks, "blocks", 1, MOST_PANELS)
    if shapes is not None and np.size(shapes) > MOST_PANELS:
        raise ValueError(f"a sheet holds at most {MOST_PANELS} shapes; got {np.size(shapes)}")
    named, _ = checked_shapes(problem.subject.system, 0 if shapes is None else shapes, particle)
    if on is None:
        on = fitted_grid(problem)
    elif not isinstance(on, Grid) or max(map(len, on.axes)) < 2:
        raise ValueError("a sheet needs pyshapes.grid(...) with more than one point")
    weights = _rough_weights(problem)
    chosen = _leading_shapes(weights, blocks) if shapes is None else named.tolist()
    rho = rho_of(problem, on, prefer_exact=True)  # `samples` is meant for D
    bosonic = bosonic_of(problem, chosen, on, particle)  # last, so that it holds every warning
    return DensitySheet(rho, bosonic, tuple(chosen), weights)


def _rough_weights(problem: Problem) -> BlockWeights:
    """In the sheet's axes, taken as they are, however much they are in doubt."""
    problem = problem.with_options(options_for_rough_weights(problem.options, problem.is_gaussian))
    frame = replace(problem.frame, alternatives=(), jitters=())
    return weights_of(replace(problem, frame=frame))


def _leading_shapes(weights: BlockWeights, count: int) -> list[int]:
    """The shape of lowest degree in each of the heaviest blocks: its Φ is the least singular."""
    system = weights.system
    heaviest = np.argsort(-weights.weights.round(6), kind="stable")[:count]
    members = (
        np.flatnonzero(system.blocks == block)[::-1]
        for block in heaviest
        if weights.weights[block] > min(_LEAST_WEIGHT, weights.weights.max() / 2)
    )
    return [int(shapes[system.degrees[shapes].sum(axis=1).argmin()]) for shapes in members]
