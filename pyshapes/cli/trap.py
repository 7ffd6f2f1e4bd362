"""`pyshapes trap`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyshapes
from pyshapes.cli.flags import (
    ACCURACY,
    OUTPUT,
    QUANTITY,
    TRAP,
    Flag,
    block_list,
    list_of,
    plot_flags,
    under,
)
from pyshapes.cli.options import check_pictures, save_plot
from pyshapes.cli.output import report
from pyshapes.core.options import DEFAULT_MEMORY
from pyshapes.results import check_destination
from pyshapes.trap.result import fields_of

SUMMARY = "the lowest states of fermions in a harmonic trap, with their blocks"
EXAMPLE = "0.4,0.53,0.71 --count 12 --plot levels.png --output dot.npz"
FLAGS = (
    Flag("[frequencies OMEGA]", list_of(float, "0.4,0.53"), "one frequency, or one for each axis"),
    *under(
        TRAP,
        Flag("--omega OMEGA", list_of(float, "0.4,0.53"), "another way to give the frequencies"),
        Flag("--particles N", int, "up to 5 of one spin, or 6 of two (default: 3)"),
        Flag("--dimensions d", int, "for a single frequency (default: 3)"),
        Flag("--spins UP,DOWN", list_of(int, "2,1"), "for two spins; the up particles come first"),
        Flag(
            "--interaction",
            ("coulomb", "harmonic", "gaussian"),
            "1/r, r^2/2 or exp(-r^2/2w^2) (default: coulomb, or gaussian with --width)",
        ),
        Flag("--width W", float, "w, of a Gaussian interaction"),
        Flag("--strength FACTOR", float, "of the interaction, with either sign", 1.0),
    ),
    *under(
        QUANTITY,
        Flag("--count COUNT", int, "of the states; each member of a degenerate level counts", 10),
        Flag(
            "--parity SIGNS", list_of(int, "-1,-1,1"), "only this parity along each axis: 1 or -1"
        ),
        Flag(
            "--blocks BLOCKS", block_list, "the best states within these, as in 3,5,8 or A_xy,A_xz"
        ),
    ),
    *under(
        ACCURACY,
        Flag("--quanta K", int, "a fixed basis, whose eigenvalues are then not extrapolated"),
        Flag(
            "--target-error ERROR",
            float,
            "of every energy (default: 1e-4 of the lowest frequency, or what a short wait buys)",
        ),
        Flag("--memory GB", float, "the most that it may use", DEFAULT_MEMORY / 1e9),
        Flag("--workers COUNT", int, "threads that take a parity each, or -1 for every core", 1),
    ),
    *plot_flags("the level diagram"),
    *under(
        OUTPUT,
        Flag(
            "--output -o FILE",
            Path,
            "save it with its states as .npz, or its table as .csv or .tex",
        ),
    ),
)


def run(args: Namespace) -> None:
    """Checks the files to be written, solves the trap, and then saves, prints and draws."""
    check_pictures(args)
    if args.output:
        check_destination(args.output, "spectrum")
    if bool(args.frequencies) == bool(args.omega):
        raise ValueError("give the trap's frequencies once, as in `pyshapes trap 0.4,0.53,0.71`")
    omega = args.frequencies or args.omega
    names = "particles dimensions spins strength count parity blocks quanta target_error workers"
    spectrum = pyshapes.trap.spectrum(
        omega[0] if len(omega) == 1 else omega,
        interaction=_interaction(args),
        memory=1e9 * args.memory,
        **{name: getattr(args, name) for name in names.split()},
    )
    if args.output:
        spectrum.save(args.output)
    report(args, spectrum, **fields_of(spectrum), provenance=asdict(spectrum.provenance))
    if args.plot:
        save_plot(args, pyshapes.plot.level_diagram(spectrum))


def _interaction(args: Namespace) -> Any:
    if args.width is None:
        if args.interaction == "gaussian":
            raise ValueError("a Gaussian interaction needs --width")
        return args.interaction or "coulomb"
    if args.interaction not in (None, "gaussian"):
        raise ValueError(f"--width is for a Gaussian interaction, and not a {args.interaction} one")
    return pyshapes.trap.gaussian(args.width)
