"""`pyshapes lithium`: the paper's table beside ours, and its two figures."""

import json
import sys
from argparse import Namespace
from importlib import resources
from pathlib import Path
from typing import Any

import pyshapes
from pyshapes.cli.flags import OUTPUT, Flag, under
from pyshapes.cli.output import report
from pyshapes.core.errors import require
from pyshapes.core.tables import Table

SUMMARY = "recompute the paper's table and figures for lithium"
EXAMPLE = "--figures paper"
FLAGS = under(
    OUTPUT,
    Flag("--figures DIR", Path, "where to save them", Path()),
    Flag("--no-figures", bool, "only the table"),
    Flag("--terms TERMS", int, "of the expansion for the isosurfaces", 129),
    Flag("--grid COUNT", int, "points along each axis of the isosurfaces", 41),
)

_BOLD = {"fontsize": 12, "fontweight": "bold"}
_HALF_WIDTH = 0.5  # bohr, as in the paper's figure
_LEVELS = {None: 0.5, 32: 9e-5, 26: 9e-5, 23: 4e-3}  # the paper's contours for ρ and three shapes


def run(args: Namespace) -> None:
    """Prints the weights of every shipped expansion, and draws the figures unless told not to."""
    expansion, cage = pyshapes.ecg.lithium(args.terms), pyshapes.grid(_HALF_WIDTH, args.grid)
    paper = json.loads(
        (resources.files(pyshapes.ecg) / "data" / "paper.json").read_text(encoding="utf-8")
    )["columns"]
    ours = []
    for terms in pyshapes.ecg.lithium_sizes():
        shipped = pyshapes.ecg.lithium(terms)
        best = pyshapes.block_weights(shipped)
        ours.append({"terms": terms, "energy": shipped.energy(), "weights": best.weights})
    report(args, _table(ours, paper), labels=best.labels, computed=ours, paper=paper)
    if args.no_figures:
        return

    figures = require("pyshapes.plot.figures", "plot")
    args.figures.mkdir(parents=True, exist_ok=True)
    first = figures.new_figure(10, 4.4)
    pyshapes.plot.bar_chart(
        best, label=f"Lithium 1s2s2p ⁴P, {terms} Gaussians", ax=first.add_subplot(1, 2, 1)
    )
    pyshapes.plot.histogram_3d(best, ax=first.add_subplot(1, 2, 2, projection="3d"))
    second = figures.new_figure(8, 7.6)
    for place, (shape, level) in enumerate(_LEVELS.items(), 1):
        if shape is None:
            density = pyshapes.electron_density(expansion, cage)
        else:
            density = pyshapes.bosonic_density(expansion, shape, cage)
        panel = second.add_subplot(2, 2, place, projection="3d")
        pyshapes.plot.isosurface(density, level, ax=panel)
        subject = "all electrons"
        if shape is not None:
            subject = f"of the shape {figures.typeset(best.system.shape_labels[shape])}"
        panel.set_title(f"{panel.get_title()}\n{subject}")
    for figure, name in ((first, "lithium_weights.png"), (second, "lithium_densities.png")):
        for letter, panel in zip("abcd", figure.axes, strict=False):
            panel.annotate(
                f"({letter})", (0, 1), (-24, 8), "axes fraction", "offset points", **_BOLD
            )
        pyshapes.plot.save(figure, args.figures / name)
        print(f"Saved {args.figures / name}", file=sys.stderr)


def _table(ours: list[dict[str, Any]], paper: list[dict[str, Any]]) -> Table:
    """Without the blocks 3, 8 and 9, which equal 0, 6 and 7, as x and y are alike."""
    blocks = [0, 1, 2, 4, 5, 6, 7, 10]
    rows = []
    for pair in zip(ours, paper, strict=True):
        for column, name, decimals in zip(pair, ("pyshapes", "paper"), (9, 7), strict=True):
            weights = [f"{column['weights'][k]:.4e}" for k in blocks]
            energy = f"{column['energy']:<12.{decimals}f}"
            rows.append((name, str(column["terms"]), energy, *weights))
    heads = ("", "terms", "energy", "w0 = w3", "w1", "w2", "w4", "w5", "w6 = w8", "w7 = w9", "w10")
    return Table(
        "Lithium 1s2s2p ⁴P, beside Cioslowski, Strasburger and Sunko, Quantum (2026)",
        heads,
        rows,
        keys=2,
    )
