"""`pyshapes solve`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from pyshapes import ecg
from pyshapes.cli.flags import ACCURACY, OUTPUT, SEED, STATE, Flag, under
from pyshapes.cli.output import report
from pyshapes.core.files import check_writable
from pyshapes.core.tables import Table
from pyshapes.weights.api import block_weights

SUMMARY = "optimize correlated Gaussians for the 1s2s2p quartet"
EXAMPLE = "41 --output li.ecg"
FLAGS = (
    Flag("terms TERMS", int, "the number of Gaussians"),
    *under(
        STATE,
        Flag("--charge Z", float, "of the nucleus", 3.0),
        Flag("--start FILE", Path, "an expansion to grow or polish"),
    ),
    SEED,
    *under(
        ACCURACY,
        Flag("--effort EFFORT", float, "scales the number of steps", 1.0),
    ),
    *under(
        OUTPUT,
        Flag(
            "--output -o FILE", Path, "for the expansion (default: zZ_TERMS.ecg, if that is free)"
        ),
        Flag(
            "--checkpoint FILE",
            Path,
            "where to save and resume the run (default: OUTPUT.checkpoint, removed at the end)",
        ),
    ),
)


def run(args: Namespace) -> None:
    """Optimizes with a checkpoint, saves the expansion, and prints its observables."""
    output = args.output or Path(f"z{args.charge:g}_{args.terms}.ecg")
    if not args.output and output.exists():
        raise FileExistsError(
            f"{output} exists; name the file to write, or to replace, with --output"
        )
    check_writable(output)
    checkpoint = args.checkpoint or output.with_name(f"{output.name}.checkpoint")
    settings = {name: getattr(args, name) for name in ("charge", "seed", "effort")}
    start = args.start and ecg.GaussianExpansion.load(args.start)
    try:
        expansion = ecg.optimize(args.terms, start=start, checkpoint=checkpoint, **settings)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"the same command resumes from {checkpoint}") from None

    observed = expansion.observables(args.charge, extended=True)
    flags = "".join(f" --{name} {value:.15g}" for name, value in settings.items())
    flags += f" --start {args.start.name}" if args.start else ""
    expansion.save(
        output, f"pyshapes solve {args.terms}{flags}\nenergy {observed.energy:.12f} hartree"
    )
    if not args.checkpoint:
        checkpoint.unlink()

    rows = [
        ("energy (hartree)", f"{observed.energy:.12f}"),
        ("its rounding error", f"{observed.rounding:.0e}"),
        ("virial ratio, -<V>/<T>", f"{observed.virial_ratio:.12f}"),
        ("<L²>", f"{observed.angular_momentum:.12f}"),
    ]
    title = f"{args.terms} terms for Z = {args.charge:g}, saved to {output}"
    fields = {"terms": args.terms, **settings, **asdict(observed)}
    fields |= {"weights": block_weights(expansion).weights, "output": str(output)}
    report(args, Table(title, ("", "value"), rows), **fields)
