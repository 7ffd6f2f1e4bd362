"""`pyshapes weights`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

import pyshapes
from pyshapes.cli.flags import ORDER, REDUCED, SAMPLING, SOURCE, TABLE, Flag, list_of, plot_flag
from pyshapes.cli.options import check_outputs, configurations_in, source_of
from pyshapes.cli.output import report
from pyshapes.core.options import DEFAULT_MEMORY, Options
from pyshapes.formats.tables.reading import read_walker_weights
from pyshapes.results import check_destination
from pyshapes.weights.api import plan_within_reach, weights_of
from pyshapes.weights.result import fields_of

SUMMARY = "the weight of each block"
EXAMPLE = "nitrogen.molden --orbitals open --plot weights.png"
FLAGS = (
    *SOURCE,
    REDUCED,
    Flag(
        "--cell LX,LY,LZ",
        list_of(float, "5,5,8"),
        "the box in which a script's function is periodic",
    ),
    plot_flag("a bar chart"),
    Flag("--samples COUNT", float, "how many (default: 100000, or fewer where they are dear)"),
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
    with redirect_stdout(sys.stderr):  # a script may print
        source = source_of(args).at_most_reduced()
        names = "method", "samples", "target_error", "seed", "workers", "chains", "nearby"
        options = Options(
            **{name: getattr(args, name) for name in names},
            start=configurations_in(args.start, source, args),
            walkers=configurations_in(args.walkers, source, args),
            memory=1e9 * args.memory,
        )
        walker_weights = args.walker_weights and read_walker_weights(args.walker_weights)
        problem, offer = plan_within_reach(source, options, args.axes, walker_weights)
        if args.histogram and problem.wave.block_system != pyshapes.system():
            raise ValueError("--histogram is for three particles of one spin in 3D, or --reduced 3")
        result = weights_of(problem, offer)
    if args.output:
        result.save(args.output)
    report(args, result, **fields_of(result), provenance=asdict(result.provenance))
    if args.plot:
        pyshapes.plot.save(pyshapes.plot.bar_chart(result), args.plot)
    if args.histogram:
        pyshapes.plot.save(pyshapes.plot.histogram_3d(result), args.histogram)
