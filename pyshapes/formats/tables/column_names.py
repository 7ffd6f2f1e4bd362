"""What the names in a table's header stand for."""

import re
from typing import NamedTuple

from pyshapes.formats.tables.text_table import UNIT

_BRACKETED_UNIT = re.compile(r"\((?!\d+\)).*?\)|\[(?!\d+\]).*?\]|/.*")
_TRAILING_UNIT = re.compile(rf"[\s_.,-]+(?:in[\s_])?(?:{UNIT})\.?$", re.IGNORECASE)
_TOKEN = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])|\d+")
_COUNTER = r"(?: (?:id|index|idx|no|nr|number))?"
_KINDS = {
    "index": r"|unnamed 0|index|idx|id|i|n|no|nr|row|name|label|point",
    "walker": rf"(?:walker|config|configuration|conf|sample|frame|step|chain){_COUNTER}",
    "particle": rf"(?:particle|electron|fermion|elec){_COUNTER}",
    "spin": r"spin",
    "weight": r"(?:\w+ )?weights?|w|wt|wgt",
    "logarithm": r"(?:log|ln) ?(?:weights?|w)|weights? (?:log|ln)",
    "angle": r"theta|phi|θ|φ|ϕ|azimuth|angle",
    "position": r"(?:v|x|c|var|col|column|field) \d+|\d+",
}


class Coordinate(NamedTuple):
    """What a column holds: an axis, and a particle's number if its name has one."""

    axis: str
    particle: int | None

    def __str__(self) -> str:
        return f"{self.axis}{'' if self.particle is None else self.particle}"


def _tokens(name: str) -> list[str]:
    bare = _TRAILING_UNIT.sub("", _BRACKETED_UNIT.sub("", name).strip())
    return [token.lower() for token in _TOKEN.findall(bare)]


def is_kind(name: str, kind: str) -> bool:
    return bool(re.fullmatch(_KINDS[kind], " ".join(_tokens(name))))


def coordinates(names: list[str]) -> dict[int, Coordinate]:
    """By column. Names such as pos_x count only if none is as plain as x, x1 or r1x."""
    plain, prefixed = {}, {}
    for column, name in enumerate(names):
        tokens = [re.sub(r"^(?:r|pos|coord)(?=[xyz]$)", "", token) for token in _tokens(name)]
        axes = [token for token in tokens if token in ("x", "y", "z")]
        numbers = [int(token) for token in tokens if token.isdecimal() and len(token) < 9]
        if two_letters := [t[1] for t in tokens if re.fullmatch("[a-w][xyz]", t) and t != "by"]:
            axes = axes or two_letters
        if len(axes) != 1 or len(numbers) > 1:
            continue
        # pandas and R turn a second x into x.1.
        is_repeat = name.rpartition(".")[0] in names and bool(re.search(r"\.\d+$", name))
        coordinate = Coordinate(axes[0], numbers[0] if numbers and not is_repeat else None)
        if all(token.isdecimal() or token in (axes[0], "r") for token in tokens):
            plain[column] = coordinate
        else:
            prefixed[column] = coordinate
    return plain or prefixed
