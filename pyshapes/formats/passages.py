"""Parts of a text in capitals that know their line numbers, so that a refusal can name them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.files import parse_number
from pyshapes.formats.soundness import FEWEST_DECIMALS

_LARGEST_COUNT = 2**31  # stands for no limit
_BEFORE_A_FUSED_SIGN = re.compile(r"(?<=\d)(?=-\d*\.)")  # as in 0.25-0.75, from a full column


@dataclass(frozen=True)
class Passage:
    """Some text of a file, from which numbers are read, or a fault is raised."""

    text: str
    line: int = 1  # where it starts
    name: str = ""  # of its section

    def lines(self) -> Iterator["Passage"]:
        """Those that are not blank or comments."""
        start, number = 0, self.line
        while start < len(self.text):  # one by one, since a caller may want only the first
            end = self.text.find("\n", start)
            if end < 0:
                end = len(self.text)
            text = self.text[start:end]
            if text.strip() and not text.lstrip().startswith("#"):
                yield Passage(text, number, self.name)
            start, number = end + 1, number + 1

    def split(
        self, heading: str, *, anywhere: bool = False
    ) -> Iterator[tuple[re.Match[str], "Passage"]]:
        """Each heading that opens a line, or stands `anywhere`, and what follows up to the next."""
        # A pattern that opens with a plain newline is far faster to search for than one with ^.
        text, line = self.text, self.line
        if not text.startswith("\n"):
            text, line = "\n" + text, line - 1
        matches = list(re.finditer(heading if anywhere else rf"\n[ \t]*(?:{heading})", text))
        position = 0
        for match, end in zip(matches, [*(m.start() for m in matches), len(text)][1:], strict=True):
            line, position = line + text.count("\n", position, match.end()), match.end()
            yield match, Passage(text[position:end], line, self.name or match[0].strip())

    def words(self) -> list[str]:
        return _BEFORE_A_FUSED_SIGN.sub(" ", self.text).split()

    def number(self, word: str) -> float:
        value = parse_number(word)
        if value is None or not math.isfinite(value):
            raise self.fault(f"{word[:40]!r} is not a finite number")
        return value

    def whole(self, word: str, least: int = 0, most: int = _LARGEST_COUNT) -> int:
        value = self.number(word)
        if value % 1 or not least <= value <= most:
            limit = f"of at least {least}" if most == _LARGEST_COUNT else f"from {least} to {most}"
            raise self.fault(f"{word[:40]!r} should be a whole number {limit}")
        return int(value)

    def numbers(self, count: int | None = None) -> Reals:
        values = self.plain_numbers()
        if values is None:
            values = np.array([line.number(word) for line in self.lines() for word in line.words()])
        if count is not None:
            self.require_count(values, count)
        return values

    def require_count(self, values: Reals, count: int) -> None:
        if len(values) != count:
            raise self.fault(
                f"expected {count} numbers and found {len(values)}"
                + ("; the file may be cut short" if len(values) < count else "")
            )

    def plain_numbers(self) -> Reals | None:
        """The fast way, which gives up on anything unusual."""
        try:
            values = np.array(self.text.replace("D", "E").split(), dtype=float)
        except ValueError:
            return None
        return values if np.isfinite(values).all() and "_" not in self.text else None

    def wholes(self, count: int | None, least: int, most: int) -> Integers:
        values = self.numbers(count)
        wrong = values[(values % 1 != 0) | (values < least) | (values > most)]
        if len(wrong):
            raise self.fault(f"{wrong[0]:g} should be a whole number from {least} to {most}")
        return values.astype(np.intp)

    def last_digit(self) -> float:
        """The unit of the last decimal of its longest numbers; 0 if they are short, and exact."""
        decimals = max(map(len, re.findall(r"\.(\d+)", self.text)), default=0)
        return 10.0**-decimals if decimals >= FEWEST_DECIMALS else 0

    def unexpected(self, expected: str) -> WaveFunctionError:
        return self.fault(f"expected {expected}, and found {' '.join(self.text.split())[:60]!r}")

    def fault(self, cause: str) -> WaveFunctionError:
        section = f", in {self.name}" if self.name else ""
        return WaveFunctionError(f"line {self.line}{section}: {cause}")


def missing(section: str) -> WaveFunctionError:
    return WaveFunctionError(
        f"it has no {section}; it is cut short, or was written without orbitals"
    )


def slater_type() -> WaveFunctionError:
    return WaveFunctionError("its orbitals are Slater-type; pyshapes reads Gaussian orbitals only")


def periodic(sign: str = "") -> WaveFunctionError:
    """`sign` is the part of the file that says so."""
    cause = f"it is periodic, by its {sign}" if sign else "it is periodic"
    return WaveFunctionError(f"{cause}; pyshapes reads molecules only")


def require_no_cell(text: str) -> None:
    """CP2K, tblite and Multiwfn add this section to Molden and WFN files."""
    for section in re.finditer(r"\[ *CELL *\].*\n([^\[]*)", text):
        before = text[text.rfind("\n", 0, section.start()) + 1 : section.start()]
        mantissas = re.sub(r"(?<=\d)[ED][-+]?\d+", "", section[1])
        if not before.strip() and re.search(r"[1-9]", mantissas):
            raise periodic("[Cell] section")
