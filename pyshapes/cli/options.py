"""What the parsed options of several commands turn into."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyshapes
from pyshapes.core.errors import require, warn
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.formats.tables.reading import read_configurations, read_walker_weights
from pyshapes.frames.frame import is_average
from pyshapes.policy import Offer
from pyshapes.problem import Problem
from pyshapes.sources.choices import Choice, checked_size
from pyshapes.sources.source import Source
from pyshapes.weights.planning import first_candidate, plan_within_reach


def check_pictures(args: Namespace, *others: Path | None) -> None:
    """That of --plot, and any others."""
    if args.plot_width is not None:
        if not args.plot:
            raise ValueError("--plot-width needs --plot")
        require("pyshapes.plot.figures", "plot").check_width(args.plot_width)
    for path in filter(None, [args.plot, *others]):
        require("pyshapes.plot.figures", "plot").check_destination(path)


def save_plot(args: Namespace, figure: Any) -> None:
    pyshapes.plot.save(figure, args.plot, width=args.plot_width)


def source_of(args: Namespace, name: str | None = None) -> Source:
    """Only the commands for weights have --reduced and --cell."""
    choice = Choice(
        orbitals=args.orbitals,
        spins=args.spins,
        root=args.root,
        reference=args.reference,
        is_averaged=is_average(getattr(args, "axes", None)),
    )
    reduced = getattr(args, "reduced", None)
    return Source(
        name or args.source,
        choice,
        particles=args.particles,
        dimensions=args.dimensions,
        precision=args.precision,
        reduced=None if reduced is None else checked_size(reduced),
        cell=getattr(args, "cell", None),
    )


def configurations_in(path: Path | None, source: Source, args: Namespace) -> Any:
    if path is None:
        return None
    system = first_candidate(source).system
    return read_configurations(path, system.particles, system.dimensions, args.order)


def sampling_options(args: Namespace, source: Source) -> Options:
    if args.order and not (args.start or args.walkers):
        warn("--order has no effect without --walkers or --start")
    names = "method", "samples", "target_error", "seed", "workers", "chains"
    return Options(
        **{name: getattr(args, name) for name in names},
        start=configurations_in(args.start, source, args),
        walkers=configurations_in(args.walkers, source, args),
        walker_weights=args.walker_weights and read_walker_weights(args.walker_weights),
    )


def weights_options(args: Namespace, source: Source) -> Options:
    return replace(sampling_options(args, source), nearby=args.nearby, memory=1e9 * args.memory)


def planned_weights(args: Namespace, source: Source) -> tuple[Problem, Offer[Estimate]]:
    """What `weights` does with these options, and what `info` says that it would."""
    return plan_within_reach(source, weights_options(args, source), args.axes)
