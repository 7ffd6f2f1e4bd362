"""What the parsed options of several commands turn into."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from pyshapes.core.errors import require
from pyshapes.core.files import check_writable
from pyshapes.formats.tables.reading import read_configurations
from pyshapes.sources import Source
from pyshapes.wavefunctions.choices import Choice


def check_outputs(pictures: list[Path | None], others: list[Path | None]) -> None:
    for path in filter(None, pictures):
        require("pyshapes.plot.figures", "plot").check_destination(path)
    for path in filter(None, others):
        check_writable(path)


def source_of(args: Namespace) -> Source:
    choice = Choice(args.orbitals, args.spins, args.root, args.reference)
    names = "particles", "dimensions", "precision", "reduced", "cell"
    return Source(args.source, choice, *(getattr(args, name, None) for name in names))


def configurations_in(path: Path | None, source: Source, args: Namespace) -> Any:
    if path is None:
        return None
    system = source.wave.system
    return read_configurations(path, system.particles, system.dimensions, args.order)
