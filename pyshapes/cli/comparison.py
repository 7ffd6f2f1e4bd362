"""`pyshapes weights` with several sources. One that fails does not stop the others."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from typing import Any

import pyshapes
from pyshapes.cli.options import save_plot, source_of, weights_options
from pyshapes.cli.output import about, error_in_words, report, say, showing_warnings, weights_fields
from pyshapes.core.kept_warnings import keeping_warnings
from pyshapes.problem import pose
from pyshapes.results import check_destination
from pyshapes.sources.source import Source
from pyshapes.weights.api import weights_of
from pyshapes.weights.comparison import Comparison, Name
from pyshapes.weights.planning import reasons_for_pairs, shared_reduction, within_reach
from pyshapes.weights.result import BlockWeights

_FOR_ONE_SOURCE = "walkers", "walker_weights", "nearby", "histogram"


def run(args: Namespace) -> int:
    """Opens all the sources first, to find the blocks that they can share."""
    paths = _named_paths(args)
    sources = {name: source_of(args, path) for name, path in paths.items()}
    results: dict[Name, BlockWeights] = {}
    failures: dict[Name, str] = {}
    warnings: dict[Name, list[str]] = {name: [] for name in paths}

    @contextmanager
    def attempt(name: Name) -> Iterator[None]:
        try:
            with (
                showing_warnings(paths[name]),
                keeping_warnings(warnings[name]),
                redirect_stdout(sys.stderr),  # a script may print
            ):
                yield
        except Exception as error:
            if args.traceback:
                raise
            failures[name] = about(paths[name], error_in_words(error, paths[name]))
            say(f"error: {failures[name]}")

    opened: dict[Name, Source] = {}
    for name in paths:
        with attempt(name):
            opened[name] = within_reach(sources.pop(name))
    reduced = shared_reduction(list(opened.values()))
    reasons = {} if args.reduced else reasons_for_pairs(opened)
    for name, reason in reasons.items():
        say(f"note: all are compared over pairs (k = 2), since {paths[name]} {reason}")
    for name in list(opened):
        with attempt(name):
            source = opened.pop(name)
            if reduced and max(source.system.spins) < 2:
                raise ValueError(
                    "it has no two particles of one spin, and so no weights to compare"
                )
            source = source.changed(reduced=reduced)
            result = weights_of(pose(source, weights_options(args, source), args.axes))
            if any(other.labels != result.labels for other in results.values()):
                raise ValueError("its blocks are not those of the sources before it")
            if name in reasons:
                note = f"All are compared over pairs (k = 2), since this one {reasons[name]}."
                result = _with_note(result, note)
            results[name] = result
        if args.output and name in results:  # an interrupted run keeps what it has
            Comparison(results).save(args.output)
    _finish(args, results, failures)
    return int(bool(failures))


def _with_note(result: BlockWeights, note: str) -> BlockWeights:
    provenance = replace(result.provenance, notes=(*result.provenance.notes, note))
    return replace(result, provenance=provenance)


def _named_paths(args: Namespace) -> dict[Name, str]:
    """After the checks of what concerns them all."""
    paths = [args.source, *args.others]
    for flag in _FOR_ONE_SOURCE:
        if getattr(args, flag):
            raise ValueError(
                f"--{flag.replace('_', '-')} is for one source, and not for a comparison"
            )
    if args.output:
        check_destination(args.output, "comparison")
    if args.scan and not len(paths) == len(args.scan) == len(set(args.scan)):
        raise ValueError(f"--scan needs {len(paths)} different numbers, one for each source")
    return dict(zip(args.scan or paths, paths, strict=True))


def _finish(args: Namespace, results: dict[Name, BlockWeights], failures: dict[Name, str]) -> None:
    """Prints and draws the results, and counts the failures."""
    comparison = pyshapes.compare(results) if results else None
    fields: dict[str, Any] = {
        "results": [
            {"name": name, **weights_fields(results[name])} for name in results if args.json
        ],
        "failures": [{"name": name, "error": error} for name, error in failures.items()],
    }
    if comparison or args.json:
        report(args, comparison, **fields)
    if comparison and args.plot:
        plot = pyshapes.plot
        chart = (
            plot.curves(comparison, args.scan_label) if args.scan else plot.bar_chart(comparison)
        )
        save_plot(args, chart)
    if failures:
        say(f"{len(failures)} of {len(failures) + len(results)} sources failed")
