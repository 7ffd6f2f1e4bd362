"""`pyshapes density`."""

import re
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import pyshapes
from pyshapes import results
from pyshapes.cli.flags import (
    ACCURACY,
    ORDER,
    OUTPUT,
    POINTS,
    QUANTITY,
    SAMPLER,
    SAMPLING,
    SOURCE,
    TABLE,
    Flag,
    list_of,
    plot_flags,
    under,
)
from pyshapes.cli.options import check_pictures, configurations_in, save_plot, source_of
from pyshapes.cli.output import report
from pyshapes.core.errors import positive_number, warn
from pyshapes.core.files import check_writable
from pyshapes.core.options import Options
from pyshapes.densities.api import bosonic_of, rho_of
from pyshapes.densities.cubes import check_cube
from pyshapes.densities.extent import fitted_grid
from pyshapes.densities.grids import in_bohr, unit_named
from pyshapes.densities.questions import checked_shapes
from pyshapes.densities.result import Density
from pyshapes.formats.tables.reading import read_points
from pyshapes.problem import OrbitalProblem, Problem, pose_for_rho, pose_for_shapes
from pyshapes.sheets import DensitySheet, sheet_of

_BLOCKS = 5  # on a sheet, as in the paper


def _shapes(text: str) -> list[str]:
    """A label may have commas within its brackets."""
    return re.split(r",(?![^(\[]*[)\]])", text)


SUMMARY = "the electron density, or that of a bosonic function"
EXAMPLE = "methylene.molden --orbitals open --sheet densities.png"
FLAGS = (
    *SOURCE,
    *under(
        QUANTITY,
        Flag(
            "--shape I",
            _shapes,
            "the density of its bosonic function, by number or label (default: rho)",
        ),
        Flag("--particle K", int, "with --shape and two spins, which particle is held", 0),
    ),
    *under(
        POINTS,
        Flag("--points FILE", Path, f"{TABLE}, in place of a grid"),
        Flag(
            "--extent HALF", list_of(float, "2"), "half the grid's width (default: from the source)"
        ),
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
        Flag(
            "--unit UNIT",
            str,
            "bohr or angstrom: of --extent, --centre, --points and the axes of pictures",
            "bohr",
        ),
    ),
    *SAMPLING,
    *under(ACCURACY, Flag("--target-error ERROR", float, "relative, as in 0.01 for 1%%")),
    *under(
        SAMPLER,
        Flag("--samples COUNT", float, "for each point (default: by the source and the points)"),
    ),
    ORDER,
    *plot_flags("a slice, or with --level an isosurface"),
    *under(
        OUTPUT,
        Flag(
            "--sheet FILE",
            Path,
            "draw rho and the densities of the heaviest blocks, or of --shape: slices, or "
            "isosurfaces on a full grid",
        ),
        Flag("--blocks COUNT", int, "on a sheet", _BLOCKS),
        Flag("--level LEVEL", float, "of the isosurface"),
        Flag(
            "--log",
            bool,
            "a logarithmic scale for --plot (default: if a linear one would be blank)",
        ),
        Flag("--linear", bool, "a linear scale for --plot or --sheet"),
        Flag("--cube FILE", Path, "save a Gaussian cube file"),
        Flag("--output FILE", Path, "save it as .npz, or its table as .csv or .tex"),
    ),
)


def run(args: Namespace) -> None:
    """Computes one density or a sheet, and then prints, saves and draws it."""
    _check(args)
    with redirect_stdout(sys.stderr):  # a script may print
        sheet, result = _computed(args)
    is_brief = args.cube or args.plot or args.output or args.json
    table = sheet.table() if sheet else result.table(8 if is_brief else None)
    report(args, table, **_fields(result))
    if args.output:
        result.save(args.output)
    if args.cube:
        result.save_cube(args.cube)
    if sheet:
        pyshapes.plot.save(pyshapes.plot.density_sheet(sheet, log=not args.linear), args.sheet)
    elif args.level is not None:
        save_plot(args, pyshapes.plot.isosurface(result, args.level))
    elif args.plot:
        log = args.log if args.log or args.linear else None
        save_plot(args, pyshapes.plot.density_slice(result, log=log))


def _check(args: Namespace) -> None:
    """Refuses options that contradict each other, and files that cannot be written."""
    check_pictures(args, args.sheet)
    if args.cube:
        check_writable(args.cube)
    if args.output:
        results.check_destination(args.output, "density")
    is_single = args.cube or args.plot or args.level is not None
    if is_single and (args.points or args.sheet or len(args.shape or []) > 1):
        raise ValueError(
            "--plot and --cube need one density on a grid, not --points, --sheet or several shapes"
        )
    if args.log and args.linear:
        raise ValueError("give --log or --linear, and not both")
    unit_named(args.unit)
    if args.sheet and args.points:
        raise ValueError("--sheet needs a grid, not --points")
    if args.level is not None and not args.plot:
        raise ValueError("--level needs --plot")
    if args.level is not None:
        positive_number(args.level, "--level")
    _warn_of_idle_flags(args)


def _warn_of_idle_flags(args: Namespace) -> None:
    for name in ("grid", "extent", "centre"):
        if args.points and getattr(args, name):
            warn(f"--{name} has no effect beside --points")
    if args.particle and not (args.shape or args.sheet):
        warn("--particle has no effect without --shape or --sheet; rho is that of all particles")
    if args.blocks != _BLOCKS and (args.shape or not args.sheet):
        warn("--blocks has an effect only on a sheet without --shape")


def _computed(args: Namespace) -> tuple[DensitySheet | None, Density]:
    """The sheet, if one is asked for; and the density that is printed and saved."""
    source = source_of(args)
    sampling = Options(
        method=args.method,
        samples=args.samples,
        target_error=args.target_error,
        seed=args.seed,
        start=configurations_in(args.start, source, args),
        workers=args.workers,
    )
    if not (args.shape or args.sheet):
        for_rho = pose_for_rho(source, sampling, args.axes)
        return None, rho_of(for_rho, _points(args, for_rho))
    problem, shapes = pose_for_shapes(source, sampling, args.axes), args.shape
    checked_shapes(problem.subject.system, shapes or 0, args.particle)  # before a grid is fitted
    points = _points(args, problem)
    if args.sheet:
        sheet = sheet_of(problem, points, shapes, args.blocks, args.particle)
        return sheet, sheet.bosonic
    shape = shapes if len(shapes) > 1 else shapes[0]
    return None, bosonic_of(problem, shape, points, args.particle)


def _points(args: Namespace, problem: Problem | OrbitalProblem) -> Any:
    """Those of --points, or the grid that the options give; the source fills in the rest."""
    d, is_volume = problem.dimensions, bool(args.cube) or args.level is not None
    if is_volume and d != 3:
        raise ValueError("--cube and --level need three dimensions")
    if args.points:
        is_converted = unit_named(args.unit) != "bohr"
        return in_bohr(read_points(args.points, d, is_converted), "points", args.unit)
    is_only_drawn = args.plot and not (is_volume or args.output or args.json)
    is_picture = bool(args.sheet or is_only_drawn or (not args.extent and (is_volume or args.plot)))
    given = args.grid, args.extent, args.centre
    points = fitted_grid(
        problem,
        *given,
        is_picture=is_picture,
        is_volume=is_volume,
        zooms=not args.sheet,
        unit=args.unit,
    )
    if args.cube:
        check_cube(points)
    return points


def _fields(result: Density) -> dict[str, Any]:
    """JSON has no infinity, so the error of a divergent density is null."""
    errors = np.where(np.isfinite(result.errors), result.errors, np.array(None))
    names = "names", "points", "values", "samples", "length_unit"
    fields = {name: getattr(result, name) for name in names}
    return fields | {"errors": errors, "provenance": asdict(result.provenance)}
