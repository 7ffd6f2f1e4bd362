"""`pyshapes density`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import pyshapes
from pyshapes import results
from pyshapes.cli.flags import ORDER, SAMPLING, SOURCE, TABLE, Flag, list_of, plot_flag
from pyshapes.cli.options import check_outputs, configurations_in, source_of
from pyshapes.cli.output import report
from pyshapes.core.options import Options
from pyshapes.densities.api import bosonic_of, rho_of
from pyshapes.densities.cubes import check_cube
from pyshapes.densities.extent import COARSE_COUNTS, Extent, picture_count
from pyshapes.densities.grids import grid
from pyshapes.densities.questions import checked_shapes
from pyshapes.densities.result import Density
from pyshapes.formats.tables.reading import read_points
from pyshapes.problem import OrbitalProblem, Problem, pose_for_rho, pose_for_shapes
from pyshapes.sheets import DensitySheet, sheet_of

SUMMARY = "the electron density, or that of a bosonic function"
EXAMPLE = "methylene.molden --orbitals open --sheet densities.png"
FLAGS = (
    *SOURCE,
    plot_flag("a slice, or with --level an isosurface"),
    Flag("--samples COUNT", float, "for each point (default: by the source and the points)"),
    *SAMPLING,
    Flag("--target-error ERROR", float, "relative, as in 0.01 for 1%%"),
    Flag("--shape I", list_of(int, "32"), "the density of its bosonic function (default: rho)"),
    Flag("--particle K", int, "with --shape and two spins, which particle is held", 0),
    Flag(
        "--sheet FILE",
        Path,
        "draw rho and the densities of the heaviest blocks, or of --shape: slices, or "
        "isosurfaces on a full grid",
    ),
    Flag("--blocks COUNT", int, "on a sheet", 5),
    Flag("--points FILE", Path, f"{TABLE}, in place of a grid"),
    Flag("--extent HALF", list_of(float, "2"), "half the grid's width (default: from the source)"),
    Flag(
        "--grid COUNT",
        list_of(int, "21,1,21"),
        "points along each axis (default: a plane; with --cube or --level, a full grid)",
    ),
    Flag(
        "--centre X,Y,Z",
        list_of(float, "0,0,1"),
        "of the grid (default: from the source; with --extent, the origin if it is inside)",
    ),
    Flag("--level LEVEL", float, "of the isosurface"),
    Flag("--log", bool, "a logarithmic scale for --plot"),
    Flag("--cube FILE", Path, "save a Gaussian cube file"),
    Flag("--output FILE", Path, "save the result (.npz), for load_result"),
    ORDER,
)


def run(options: Namespace) -> None:
    _check(options)
    with redirect_stdout(sys.stderr):  # a script may print
        sheet, result = _computed(options)
    is_brief = options.cube or options.plot or options.output or options.json
    table = sheet.table() if sheet else result.table(8 if is_brief else None)
    report(options, table, **_fields(result))
    if options.output:
        result.save(options.output)
    if options.cube:
        result.save_cube(options.cube)
    if sheet:
        pyshapes.plot.save(pyshapes.plot.density_sheet(sheet), options.sheet)
    elif options.level is not None:
        pyshapes.plot.save(pyshapes.plot.isosurface(result, options.level), options.plot)
    elif options.plot:
        axes = result.on_grid()[0].axes
        middle = float(axes[min(1, len(axes) - 1)].mean())
        figure = pyshapes.plot.density_slice(result, at=middle, log=options.log)
        pyshapes.plot.save(figure, options.plot)


def _check(options: Namespace) -> None:
    check_outputs([options.plot, options.sheet], [options.cube])
    if options.output:
        results.check_destination(options.output, "density")
    is_single = options.cube or options.plot or options.level is not None
    if is_single and (options.points or options.sheet or len(options.shape or []) > 1):
        raise ValueError(
            "--plot and --cube need one density on a grid, not --points, --sheet or several shapes"
        )
    if options.sheet and options.points:
        raise ValueError("--sheet needs a grid, not --points")
    if options.level is not None and not options.plot:
        raise ValueError("--level needs --plot")


def _computed(options: Namespace) -> tuple[DensitySheet | None, Density]:
    source, stated = source_of(options), (options.samples, options.target_error, options.seed)
    start = configurations_in(options.start, source, options)
    sampling = Options(options.method, *stated, start, workers=options.workers)
    if not (options.shape or options.sheet):
        for_rho = pose_for_rho(source, sampling, options.axes)
        return None, rho_of(for_rho, _points(options, for_rho))
    problem, shapes = pose_for_shapes(source, sampling, options.axes), options.shape
    checked_shapes(problem.wave.system, shapes or 0, options.particle)  # before a grid is fitted
    points = _points(options, problem)
    if options.sheet:
        sheet = sheet_of(problem, points, shapes, options.blocks, options.particle)
        return sheet, sheet.bosonic
    shape = shapes if len(shapes) > 1 else shapes[0]
    return None, bosonic_of(problem, shape, points, options.particle)


def _points(options: Namespace, problem: Problem | OrbitalProblem) -> Any:
    """Those of --points, or the grid that the options give; the source fills in the rest."""
    d, is_volume = problem.dimensions, bool(options.cube) or options.level is not None
    if is_volume and d != 3:
        raise ValueError("--cube and --level need three dimensions")
    if options.points:
        return read_points(options.points, d)
    is_picture = options.sheet or (options.extent is None and (is_volume or options.plot))
    count = picture_count(problem, is_volume) if is_picture else COARSE_COUNTS[is_volume]
    counts = options.grid or (count if is_volume or d < 3 else [count, 1, count])
    if options.extent and options.centre and (options.grid or not is_picture):
        points = grid(options.extent, counts, centre=options.centre, dimensions=d)
    else:
        extent, centre = Extent(problem), options.centre
        if is_picture and not (is_volume or options.grid):
            counts = extent.plane(count)
        if centre is None and options.extent and not options.sheet and extent.holds_origin:
            centre = 0
        points = extent.grid(counts, options.extent, centre)
    if options.cube:
        check_cube(points)
    return points


def _fields(result: Density) -> dict[str, Any]:
    """JSON has no infinity, so the error of a divergent density is null."""
    errors = np.where(np.isfinite(result.errors), result.errors, np.array(None))
    names = "names", "points", "values", "samples"
    fields = {name: getattr(result, name) for name in names}
    return fields | {"errors": errors, "provenance": asdict(result.provenance)}
