"""`pyshapes weights`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

import pyshapes
from pyshapes.cli.flags import ORDER, SAMPLING, SOURCE, TABLE, Flag, plot_flag
from pyshapes.cli.options import check_outputs, configurations_in, source_of
from pyshapes.cli.output import report
from pyshapes.core.options import DEFAULT_MEMORY
from pyshapes.formats.tables.reading import read_walker_weights
from pyshapes.results import check_destination
from pyshapes.weights.result import fields_of

SUMMARY = "the weight of each block"
EXAMPLE = "nitrogen.molden --orbitals open --plot weights.png"
FLAGS = (
    *SOURCE,
    plot_flag("a bar chart"),
    Flag("--samples COUNT", float, "how many (default: 100000, or fewer for large orbits)"),
    *SAMPLING,
    Flag(
        "--target-error ERROR",
        float,
        "the exact method's bound (default: 1e-6, or what a minute buys); or sample until every "
        "error is below this",
    ),
    Flag("--memory GB", float, "for the exact method", DEFAULT_MEMORY / 1e9),
    Flag("--chains COUNT", int, "independent Markov chains"),
    Flag("--walkers FILE", Path, f"use these samples of |psi|^2: {TABLE}"),
    Flag("--walker-weights FILE", Path, "one number for each walker"),
    Flag("--nearby SOURCE", str, "a determinant like the function, to lower the noise"),
    Flag("--output FILE", Path, "save the result as .json"),
    Flag("--histogram FILE", Path, "save the paper's three-dimensional histogram"),
    ORDER,
)


def run(args: Namespace) -> None:
    check_outputs([args.plot, args.histogram], [])
    if args.output:
        check_destination(args.output, "weights")
    source = source_of(args)
    names = "samples", "target_error", "seed", "chains", "method", "axes", "nearby", "precision"
    with redirect_stdout(sys.stderr):  # a script may print
        if args.histogram and source.wave.system != pyshapes.system():
            raise ValueError("--histogram is for three particles of one spin in 3D")
        result = pyshapes.block_weights(
            source.function,
            **asdict(source.wave.system),
            **{name: getattr(args, name) for name in (*names, "workers")},
            start=configurations_in(args.start, source, args),
            walkers=configurations_in(args.walkers, source, args),
            walker_weights=args.walker_weights and read_walker_weights(args.walker_weights),
            memory=1e9 * args.memory,
        )
    if args.output:
        result.save(args.output)
    report(args, result, **fields_of(result), provenance=asdict(result.provenance))
    if args.plot:
        pyshapes.plot.save(pyshapes.plot.bar_chart(result), args.plot)
    if args.histogram:
        pyshapes.plot.save(pyshapes.plot.histogram_3d(result), args.histogram)
