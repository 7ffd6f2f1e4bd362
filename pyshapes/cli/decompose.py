"""`pyshapes decompose`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import pyshapes
from pyshapes.cli.flags import ORDER, OUTPUT, POINTS, SOURCE, TABLE, Flag, plot_flags, under
from pyshapes.cli.options import check_pictures, configurations_in, save_plot, source_of
from pyshapes.cli.output import report
from pyshapes.core.files import check_writable, replacing
from pyshapes.core.kept_warnings import kept_warnings
from pyshapes.core.options import Options
from pyshapes.core.tables import Table, wrapped
from pyshapes.kernels.labels import key_to_shape_labels
from pyshapes.problem import pose_for_shapes

SUMMARY = "the bosonic functions at given configurations"
EXAMPLE = "lithium.py:psi walkers.csv"
FLAGS = (
    *SOURCE,
    *plot_flags("a chart of the bosonic functions"),
    Flag("[configurations CONFIGURATIONS]", Path, f"{TABLE} (default: three drawn from |psi|^2)"),
    *under(OUTPUT, Flag("--output FILE", Path, "save the bosonic functions as .npy")),
    *under(POINTS, ORDER),
)

_DRAWN = 3  # configurations, if none is given
_MOST_PRINTED_SHAPES = 36  # all those of three particles


def run(args: Namespace) -> None:
    """Decomposes at the given configurations, or at a few that are drawn from |Ψ|²."""
    check_pictures(args)
    if args.output:
        check_writable(args.output)
    source = source_of(args)
    with redirect_stdout(sys.stderr):  # a script may print
        problem = pose_for_shapes(source, Options(seed=args.seed))
        wave, system = source.wave, source.system
        r = configurations_in(args.configurations, source, args)
        if r is None:
            r = problem.require_ensemble().draw(_DRAWN)[:_DRAWN]
        shared = {"spins": system.spins, "precision": args.precision, "workers": args.workers}
        phi, errors = pyshapes.decompose(source.psi, r, return_errors=True, **shared)
    if args.output:
        with replacing(args.output) as partial, partial.open("wb") as file:
            np.save(file, phi)
    flat = phi.reshape(-1, system.shape_count)
    text = f"Saved {phi.shape} bosonic functions to {args.output}"
    if not (args.output or args.json):
        rows = zip(r.reshape(-1, *r.shape[-2:]), flat, errors.reshape(flat.shape), strict=True)
        tables = [str(_phi_table(system, *row)) for row in rows]
        notes = [*key_to_shape_labels(system.shape_labels), f"Source: {wave.description}"]
        text = "\n\n".join([*tables, wrapped("\n".join(notes))])
    parts = {"phi": phi.real} | ({"phi_imaginary": phi.imag} if np.iscomplexobj(phi) else {})
    fields = {"source": wave.description, **asdict(system), "r": r, **parts}
    report(
        args, text, **fields, errors=errors, labels=system.shape_labels, warnings=kept_warnings()
    )
    if args.plot:
        save_plot(args, pyshapes.plot.bosonic_functions(flat))


def _phi_table(system: pyshapes.System, r: Any, phi: Any, errors: Any) -> Table:
    shown = np.sort(np.argsort(-abs(phi), kind="stable")[:_MOST_PRINTED_SHAPES])
    title = "r = " + " ".join("(" + ",".join(f"{x:.6g}" for x in row) + ")" for row in r)
    if len(shown) < len(phi):
        title += f"\nThe {len(shown)} largest of {len(phi):,}; --json and --output give all."
    rows = [(str(i), system.shape_labels[i], f"{phi[i]:.9e}", f"{errors[i]:.0e}") for i in shown]
    return Table(title, ("shape", "label", "phi", "error"), rows)
