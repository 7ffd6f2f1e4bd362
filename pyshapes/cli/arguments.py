"""The list of commands, and the parser that is made from it."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from pyshapes.cli import decompose, density, info, lithium, solve, weights
from pyshapes.cli.flags import Flag
from pyshapes.kernels.library import VERSION

# Each has a SUMMARY, an EXAMPLE, FLAGS and run(args).
_COMMANDS = (weights, info, decompose, density, solve, lithium)
_FOR_ALL = (
    Flag("--json", bool, "print JSON instead of a table"),
    Flag("--traceback", bool, "show where an error arose"),
)


class _Parser(argparse.ArgumentParser):
    """Takes negative numbers for values, and reports an error in one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"^-\.?\d")  # so that -1,0,0 is a value

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    top = _parser()
    args, rest = top.parse_known_args(arguments)
    # Before Python 3.12, argparse misses an optional positional argument that follows an option.
    if rest and not rest[0].startswith("-") and getattr(args, "configurations", "") is None:
        args.configurations = Path(rest.pop(0))
    if rest:
        top.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def _parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="pyshapes", description="The shape decomposition of few-fermion wave functions."
    )
    top.add_argument("--version", action="version", version=f"pyshapes {VERSION}")
    commands = top.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name, summary = command.__name__.rpartition(".")[2], command.SUMMARY
        parser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example: pyshapes {name} {command.EXAMPLE}",
        )
        parser.set_defaults(run=command.run)
        for flag in (*_FOR_ALL, *command.FLAGS):
            flag.add_to(parser)
    return top
