"""`pyshapes solve`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from pyshapes import ecg
from pyshapes.cli.flags import SEED, Flag
from pyshapes.cli.output import report
from pyshapes.core.files import check_writable
from pyshapes.core.tables import Table
from pyshapes.weights.api import block_weights

SUMMARY = "optimize correlated Gaussians for the 1s2s2p quartet"
EXAMPLE = "41 --output li.ecg"
FLAGS = (
    Flag("terms TERMS", int, "the number of Gaussians"),
    Flag("--charge Z", float, "of the nucleus", 3.0),
    SEED,
    Flag("--effort EFFORT", float, "scales the number of steps", 1.0),
    Flag("--start FILE", Path, "an expansion to grow or polish"),
    Flag("--output -o FILE", Path, "for the expansion (default: zZ_TERMS.ecg, if that is free)"),
    Flag(
        "--checkpoint FILE",
        Path,
        "where to save and resume the run (default: OUTPUT.checkpoint, removed at the end)",
    ),
)


def run(options: Namespace) -> None:
    output = options.output or Path(f"z{options.charge:g}_{options.terms}.ecg")
    if not options.output and output.exists():
        raise FileExistsError(
            f"{output} exists; name the file to write, or to replace, with --output"
        )
    check_writable(output)
    checkpoint = options.checkpoint or output.with_name(f"{output.name}.checkpoint")
    settings = {name: getattr(options, name) for name in ("charge", "seed", "effort")}
    start = options.start and ecg.GaussianExpansion.load(options.start)
    try:
        expansion = ecg.optimize(options.terms, start=start, checkpoint=checkpoint, **settings)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"the same command resumes from {checkpoint}") from None

    observed = expansion.observables(options.charge, extended=True)
    flags = "".join(f" --{name} {value:.15g}" for name, value in settings.items())
    flags += f" --start {options.start.name}" if options.start else ""
    expansion.save(
        output, f"pyshapes solve {options.terms}{flags}\nenergy {observed.energy:.12f} hartree"
    )
    if not options.checkpoint:
        checkpoint.unlink()

    rows = [
        ("energy (hartree)", f"{observed.energy:.12f}"),
        ("its rounding error", f"{observed.rounding:.0e}"),
        ("virial ratio, -<V>/<T>", f"{observed.virial_ratio:.12f}"),
        ("<L²>", f"{observed.angular_momentum:.12f}"),
    ]
    title = f"{options.terms} terms for Z = {options.charge:g}, saved to {output}"
    fields = {"terms": options.terms, **settings, **asdict(observed)}
    fields |= {"weights": block_weights(expansion).weights, "output": str(output)}
    report(options, Table(title, ("", "value"), rows), **fields)
