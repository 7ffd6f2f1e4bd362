"""The densities that users ask for: each poses the problem, and has a method chosen."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.core.kept_warnings import keeping_warnings
from pyshapes.core.options import MethodChoice, Options
from pyshapes.densities.extent import fitted_grid
from pyshapes.densities.grids import Grid, Points
from pyshapes.densities.methods import RHO_METHODS, SHAPE_METHODS
from pyshapes.densities.questions import RhoQuestion, ShapeQuestion, checked_points, checked_shapes
from pyshapes.densities.result import Density
from pyshapes.frames.frame import Axes
from pyshapes.kernels.systems import Spins
from pyshapes.policy import carry_out, choose
from pyshapes.problem import OrbitalProblem, Problem, pose_for_rho, pose_for_shapes
from pyshapes.sources.choices import Choice, OrbitalChoice
from pyshapes.sources.source import Source


def bosonic_density(
    psi: Any,
    shape: int | str | Sequence[int | str],
    points: Points,
    *,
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
) -> Density:
    """The density D_i of a bosonic function: |Φ_i|², integrated over all particles but one.

    It is that of the normalised Ψ. Gaussian expansions in their own axes are integrated by
    quadrature, and everything else is sampled. There may be at most five particles of one spin, and
    2²⁰ shapes.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function, as for `block_weights`.
    shape : int, str or sequence of those
        The shape's number i, a name such as "D32", or one of `System.shape_labels`. A sequence
        gives several densities from the same samples.
    points : Grid or array_like, shape (..., d)
        Where the density is wanted, in the frame of `axes`. Molecules are in bohr.
    particles : int, optional
        N of a callable. By default it is the source's own, or else 3.
    dimensions : int, optional
        d, which is otherwise read from the points.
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
    samples : int, optional
        How many samples to take for each point; with `target_error`, the most.
    target_error : float, optional
        The error to reach at every point, as a share of the density's largest value. The median
        relative error must reach it too, where the density exceeds a tenth of that value.
    seed : int or None, default 0
        Fixes the random numbers. None gives fresh ones.
    start : array_like, shape (N, d) or (n, N, d), optional
        Configurations where Ψ is large, in case the sampler's search misses them.
    precision : float, optional
        The relative error of Ψ's values, such as 1e-7. By default it is measured.
    method : {"auto", "exact", "sample"}, default "auto"
        "auto" samples only if it must, or if `samples` or `start` is given.
    workers : int, default 1
        The number of local processes, or -1 for one on each core.
    executor : concurrent.futures.Executor, optional
        Runs the tasks instead, for example through MPI or Dask.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    Density
        The values and their errors. For a sequence of shapes, they have a further, last axis.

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
    >>> line = pyshapes.grid(0.5, [1, 1, 5])
    >>> density = pyshapes.bosonic_density(pyshapes.ecg.lithium(9), [23, 32], line)
    >>> density.names, density.values.shape
    (('D23', 'D32'), (1, 1, 5, 2))
    """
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
    dimensions = checked_points(points, dimensions).shape[-1]
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    source = Source(psi, choice, particles=particles, dimensions=dimensions, precision=precision)
    with keeping_warnings():
        return bosonic_of(pose_for_shapes(source, options, axes), shape, points, particle)


def electron_density(
    psi: Any,
    points: Points,
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    reference: bool = False,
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
) -> Density:
    """The one-particle density ρ of the normalised Ψ, which integrates to N.

    It is exact for Gaussian expansions, and for Gaussian orbitals with any number of electrons and
    any occupations. Other functions are sampled, and may have at most five particles of one spin
    and 2²⁰ shapes. Orbitals beyond that size stay exact even if `samples` is given.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function, as for `block_weights`.
    points : Grid or array_like, shape (..., d)
        Where the density is wanted, in the frame of `axes`. Molecules are in bohr.
    particles : int, optional
        N of a callable. By default it is the source's own, or else 3.
    dimensions : int, optional
        d, which is otherwise read from the points.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    orbitals : str or sequence of int, optional
        A part of the source, such as `[3, 4, 5]` or "valence". See `load`.
    root, reference : optional
        Which of the source's states to take. See `load`.
    axes : array_like or "principal", optional
        An orthogonal matrix whose rows are the axes to use, or the principal axes of ρ. By default
        they are the source's own.
    samples : int, optional
        How many samples to take for each point; with `target_error`, the most.
    target_error : float, optional
        The error to reach at every point, as a share of the density's largest value. The median
        relative error must reach it too, where the density exceeds a tenth of that value.
    seed : int or None, default 0
        Fixes the random numbers. None gives fresh ones.
    start : array_like, shape (N, d) or (n, N, d), optional
        Configurations where Ψ is large, in case the sampler's search misses them.
    precision : float, optional
        The relative error of Ψ's values, such as 1e-7. By default it is measured.
    method : {"auto", "exact", "sample"}, default "auto"
        "auto" samples only if it must, or if `samples` or `start` is given.
    workers : int, default 1
        The number of local processes, or -1 for one on each core.
    executor : concurrent.futures.Executor, optional
        Runs the tasks instead, for example through MPI or Dask.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    Density
        The values and their errors.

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
    >>> rho = pyshapes.electron_density(pyshapes.ecg.lithium(41), [[0, 0, 0.5], [0, 0, 2]])
    >>> rho.method, rho.values.round(1).tolist()
    ('exact', [0.5, 0.0])
    """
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
    dimensions = checked_points(points, dimensions).shape[-1]
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    source = Source(psi, choice, particles=particles, dimensions=dimensions, precision=precision)
    with keeping_warnings():
        return rho_of(pose_for_rho(source, options, axes), points)


def grid_around(
    psi: Any,
    count: int | Sequence[int],
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    reference: bool = False,
    axes: Axes = None,
    seed: int | None = 0,
    start: ArrayLike | None = None,
    centre: ArrayLike | None = None,
    unit: str = "bohr",
) -> Grid:
    """A grid that holds most of the density of a source, and its atoms.

    Unless a centre is given, a line passes through atoms. So does a plane, unless ρ vanishes there.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function, as for `block_weights`.
    count : int or sequence of int
        The number of points along every axis, or along each. A count of 1 makes a plane or a line.
    particles, dimensions : int, optional
        N and d of a callable. By default they are the source's own, or else 3 and 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    orbitals : str or sequence of int, optional
        A part of the source, such as `[3, 4, 5]` or "valence". See `load`.
    root, reference : optional
        Which of the source's states to take. See `load`.
    axes : array_like or "principal", optional
        An orthogonal matrix whose rows are the axes to use, or the principal axes of ρ. By default
        they are the source's own.
    seed : int or None, default 0
        Fixes the random numbers. None gives fresh ones.
    start : array_like, shape (N, d) or (n, N, d), optional
        Configurations where Ψ is large, in case the sampler's search misses them.
    centre : array_like, shape (d,), optional
        The middle of the grid, in the frame of `axes`.
    unit : {"bohr", "angstrom"}, default "bohr"
        The unit of the lengths that you give, and of the axes of pictures. The grid holds bohr.

    Returns
    -------
    Grid
        The points for a density. Give that density the same `axes`.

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

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.grid_around(pyshapes.ecg.lithium(9), [21, 1, 21]).points.shape
    (21, 1, 21, 3)
    """
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    source = Source(psi, choice, particles=particles, dimensions=dimensions)
    problem = pose_for_rho(source, Options(seed=seed, start=start), axes)
    return fitted_grid(problem, count, None, centre, unit=unit)


def rho_of(
    problem: Problem | OrbitalProblem, points: Points, *, prefer_exact: bool = False
) -> Density:
    """`electron_density` of a problem that has been posed. See `choose` for `prefer_exact`."""
    array = checked_points(points, problem.dimensions)
    question = RhoQuestion(problem, array.reshape(-1, problem.dimensions))
    prefer_exact = prefer_exact or problem.ensemble is None
    estimate = carry_out(choose(RHO_METHODS, question, problem.options, prefer_exact=prefer_exact))
    return _result(problem, estimate, points, array, (), [("rho", 0)])


def bosonic_of(problem: Problem, shape: Any, points: Points, particle: int) -> Density:
    """`bosonic_density` of a problem that has been posed."""
    shapes, held = checked_shapes(problem.subject.system, shape, particle)
    array = checked_points(points, problem.dimensions, len(shapes))
    question = ShapeQuestion(problem, array.reshape(-1, problem.dimensions), shapes, held)
    estimate = carry_out(choose(SHAPE_METHODS, question, problem.options))
    degrees = problem.subject.system.degrees[shapes].sum(axis=1).tolist()
    columns = list(zip(question.names, degrees, strict=True))
    return _result(problem, estimate, points, array, np.shape(shape), columns)


def _result(
    problem: Problem | OrbitalProblem,
    estimate: Estimate,
    points: Points,
    array: Reals,
    last_axes: tuple[int, ...],
    columns: list[tuple[str, int]],
) -> Density:
    """`columns` has the name of each density, and the degree of its shape."""
    layout = array.shape[:-1] + last_axes
    names, degrees = zip(*columns, strict=True)
    values, errors = estimate.values.reshape(layout), estimate.errors.reshape(layout)
    grid = points if isinstance(points, Grid) else None
    is_converted = grid is not None and grid.unit != "bohr"
    unit = "bohr" if problem.atoms or is_converted else problem.length_unit
    powers = tuple(-problem.dimensions - 2 * degree for degree in degrees)
    seed = problem.options.seed if estimate.samples else None
    provenance = problem.provenance(estimate.samples, seed, estimate.notes)
    return Density(
        values,
        errors,
        array,
        names,
        estimate.samples,
        grid,
        problem.atoms,
        unit,
        powers,
        provenance,
    )
