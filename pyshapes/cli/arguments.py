"""The list of commands, and the parser that is made from it."""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from pyshapes.cli import decompose, density, info, lithium, matrix, solve, trap, weights
from pyshapes.cli.flags import HEADINGS, OUTPUT, Flag, under
from pyshapes.core.errors import nearest
from pyshapes.kernels.library import VERSION

# Each has a SUMMARY, an EXAMPLE, FLAGS and run(args), which may return an exit status.
_COMMANDS = (weights, info, decompose, density, matrix, trap, solve, lithium)
_FOR_ALL = under(
    OUTPUT,
    Flag("--json", bool, "print JSON instead of a table"),
    Flag("--traceback", bool, "show where an error arose"),
)


class _Parser(argparse.ArgumentParser):
    """Takes negative numbers for values, and reports an error in one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"^-\.?\d")  # so that -1,0,0 is a value

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            advice = nearest(value, action.choices)
            raise argparse.ArgumentError(
                action, f"{value!r} is not one of {', '.join(action.choices)}{advice}"
            )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Those of the process by default. Without any, it prints the help."""
    top = _parser()
    words = sys.argv[1:] if arguments is None else arguments
    args, rest = top.parse_known_args(words or ["--help"])
    # Before Python 3.12, argparse misses an optional positional argument that follows an option.
    if rest and not rest[0].startswith("-") and getattr(args, "configurations", "") is None:
        args.configurations = Path(rest.pop(0))
    if rest and not rest[0].startswith("-") and getattr(args, "name", "") is None:
        args.name = rest.pop(0)
    if hasattr(args, "others") and not any(word.startswith("-") for word in rest):
        args.others, rest = [*args.others, *rest], []
    if rest:
        wrong = next((word for word in rest if word.startswith("-")), "").partition("=")[0]
        advice = nearest(wrong, args.flags, lambda flag: flag.lstrip("-").lower())
        top.error(f"unrecognized arguments: {' '.join(rest)}{advice}")
    return args


def _parser() -> argparse.ArgumentParser:
    """With a subcommand for each module in `_COMMANDS`, named as that is."""
    top = _Parser(
        prog="pyshapes",
        description="The shape decomposition of few-fermion wave functions.",
        epilog="`pyshapes COMMAND --help` lists a command's options, with an example.",
    )
    top.add_argument("--version", action="version", version=f"pyshapes {VERSION}")
    commands = top.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name, summary = command.__name__.rpartition(".")[2], command.SUMMARY
        flags = (*command.FLAGS, *_FOR_ALL)
        positional = [flag.in_usage for flag in flags if not flag.is_option]
        parser = commands.add_parser(
            name,
            usage=" ".join(["%(prog)s", *positional, "[options]"]),
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example: pyshapes {name} {command.EXAMPLE}",
            add_help=False,
        )
        groups = {heading: parser.add_argument_group(heading) for heading in HEADINGS}
        for flag in flags:
            flag.add_to(groups[flag.heading])
        groups[OUTPUT].add_argument("-h", "--help", action="help", help="show this help")
        names = [flag.usage.split()[0] for flag in flags if flag.is_option]
        parser.set_defaults(run=command.run, flags=names)
    return top
