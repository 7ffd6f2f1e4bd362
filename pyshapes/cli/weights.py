"""`pyshapes weights`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

import pyshapes
from pyshapes.cli import comparison
from pyshapes.cli.flags import OUTPUT, PLAN, SOURCE, Flag, list_of, plot_flags, under
from pyshapes.cli.options import check_pictures, planned_weights, save_plot, source_of
from pyshapes.cli.output import report, weights_fields
from pyshapes.core.errors import require
from pyshapes.results import check_destination
from pyshapes.weights.api import weights_of

SUMMARY = "the weight of each block, for one source or several side by side"
EXAMPLE = "nitrogen.molden --orbitals open --plot weights.png"
FLAGS = (
    *SOURCE,
    Flag("[others OTHER...]", str, "more sources, to compare with the first"),
    *PLAN,
    *plot_flags("a bar chart, or with --scan curves"),
    *under(
        OUTPUT,
        Flag("--histogram FILE", Path, "save the paper's three-dimensional histogram"),
        Flag("--output FILE", Path, "save one result as .json, or a table as .csv or .tex"),
        Flag("--scan X,X,...", list_of(float, "1.0,1.1,1.3"), "a number for each source, in order"),
        Flag("--scan-label TEXT", str, "what these numbers are, for the chart"),
    ),
)


def run(args: Namespace) -> int:
    """Checks the files to be written, computes, and then prints and saves."""
    check_pictures(args, args.histogram)
    if args.scan_label and not args.scan:
        raise ValueError("--scan-label needs --scan")
    if args.scan_label and args.plot:
        require("pyshapes.plot.figures", "plot").check_formulas(args.scan_label)
    if args.others or args.scan:
        return comparison.run(args)
    suffix = args.output and check_destination(args.output, "weights")
    with redirect_stdout(sys.stderr):  # a script may print
        problem, offer = planned_weights(args, source_of(args))
        if args.histogram and problem.subject.block_system != pyshapes.system():
            raise ValueError("--histogram is for three particles of one spin in 3D, or --reduced 3")
        result = weights_of(problem, offer)
    if suffix == ".csv":  # its row is named as the source was typed
        pyshapes.compare({args.source: result}).save(args.output)
    elif args.output:
        result.save(args.output)
    # The meanings of all the blocks of six particles take a second, and a table shows only a few.
    report(args, result, **(weights_fields(result) if args.json else {}))
    if args.plot:
        save_plot(args, pyshapes.plot.bar_chart(result))
    if args.histogram:
        pyshapes.plot.save(pyshapes.plot.histogram_3d(result), args.histogram)
    return 0
