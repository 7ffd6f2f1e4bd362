"""The command line: `python -m generator build` and `python -m generator show`."""

import argparse
import os
import sys
from pathlib import Path

from generator.build import build
from generator.errors import BuildError
from generator.locations import CHECKOUT
from generator.selection import DIMENSIONS, PARTICLES, select
from generator.toolchain.extension import FILE_NAME


def _numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 3,4") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m generator", description="Derive the shape decomposition and emit it as C."
    )
    commands = parser.add_subparsers(dest="command", required=True)

    add = commands.add_parser("build", help="write and compile the C library").add_argument
    add("--out", type=Path, metavar="DIR", help="where to put it (default: build/native)")
    for name, metavar, default in (("particles", "N", PARTICLES), ("dimensions", "d", DIMENSIONS)):
        described = f"build only these (default: {' '.join(map(str, default))})"
        add(
            f"--{name}",
            type=_numbers,
            nargs="+",
            default=[default],
            metavar=metavar,
            help=described,
        )
    add("--sources-only", action="store_true", help="write the sources and compile nothing")
    add(
        "--no-extension", action="store_true", help="in a checkout, leave pyshapes' extension alone"
    )

    show = commands.add_parser("show", help="print what the generator derives")
    if "show" in sys.argv:  # its topics need sympy, which a build that is up to date never imports
        _add_show_options(show)
    return parser


def _add_show_options(parser: argparse.ArgumentParser) -> None:
    from generator.show import TOPICS

    add = parser.add_argument
    add(
        "topics",
        nargs="*",
        metavar="TOPIC",
        help=f"{', '.join(TOPICS)}, or M4 … M10 (default: all)",
    )
    add("--latex", action="store_true", help="print LaTeX instead of text")
    add("--particles", type=int, default=3, metavar="N", help="of the system (default: 3)")
    add("--dimensions", type=int, default=3, metavar="d", help="likewise (default: 3)")


def _show(options: argparse.Namespace) -> None:
    from generator.show import describe
    from generator.systems import derive_system

    (system,) = select([options.particles], [options.dimensions])
    print(describe(derive_system(*system), options.topics, latex=options.latex))


def _build(options: argparse.Namespace) -> None:
    particles, dimensions = (
        [n for group in groups for n in group] for groups in (options.particles, options.dimensions)
    )
    out = options.out or (CHECKOUT or Path()) / "build" / "native"
    in_place = not (options.sources_only or options.no_extension)
    build(
        select(particles, dimensions),
        CHECKOUT / "build" / "cache" if CHECKOUT else out / ".cache",
        out=out,
        extension=CHECKOUT / "pyshapes" / FILE_NAME if CHECKOUT and in_place else None,
        sources_only=options.sources_only,
    )


def main() -> int:
    options = _parser().parse_args()
    try:
        if options.command == "build":
            _build(options)
        else:
            _show(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (BuildError, OSError) as error:
        print(f"generator: error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
