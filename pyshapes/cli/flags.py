"""How a command lists its flags, and the flags that several commands share."""

import re
from argparse import ArgumentTypeError, _ArgumentGroup
from collections.abc import Callable
from math import isfinite, isqrt
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pyshapes.core.errors import nearest
from pyshapes.core.options import DEFAULT_MEMORY, MethodChoice
from pyshapes.frames.frame import NAMED_AXES
from pyshapes.sources.choices import PARTS, parsed_orbitals

TABLE = "a .npy file or a text table"

# The headings under which --help lists the flags, in its order.
ARGUMENTS = "arguments"
STATE = "the wave function"
TRAP = "the trap"
QUANTITY = "what to compute"
ACCURACY = "accuracy and cost"
SAMPLER = "sampling"
POINTS = "the points"
OUTPUT = "output"
HEADINGS = ARGUMENTS, STATE, TRAP, QUANTITY, POINTS, ACCURACY, SAMPLER, OUTPUT


class Flag(NamedTuple):
    """A line in a command's table of flags."""

    # As in "--output -o FILE". A positional one in brackets may be left out, or with ... repeated.
    usage: str
    kind: Any  # a function that parses the value, a tuple of choices, or bool for a switch
    help: str
    default: Any = None
    heading: str = ARGUMENTS  # `under` gives an option its own

    @property
    def is_option(self) -> bool:
        return self.usage.startswith("-")

    @property
    def in_usage(self) -> str:
        """A positional one as the usage line shows it, such as "[OTHER...]"."""
        shown = self.usage.split()[-1]
        return f"[{shown}" if shown.endswith("]") else shown

    def add_to(self, parser: _ArgumentGroup) -> None:
        names = self.usage.removesuffix("...]").strip("[]").split()
        text = self.help
        text += "" if self.default is None else f" (default: {self.default})"
        if self.kind is bool:
            parser.add_argument(*names, action="store_true", help=text)
        elif isinstance(self.kind, tuple):
            parser.add_argument(*names, choices=self.kind, default=self.default, help=text)
        else:
            value = {"metavar": names.pop(), "type": self.kind, "default": self.default}
            count = "*" if self.usage.endswith("...]") else "?" if "[" in self.usage else None
            parser.add_argument(*names, nargs=count, help=text, **value)


def under(heading: str, *flags: Flag) -> tuple[Flag, ...]:
    """The flags, to be listed under one of the `HEADINGS`."""
    return tuple(flag._replace(heading=heading) for flag in flags)


def list_of(kind: type, example: str) -> Callable[[str], list[Any]]:
    def parse(text: str) -> list[Any]:
        try:
            values = [kind(word) for word in text.split(",")]
        except ValueError:
            raise ArgumentTypeError(f"{text!r} is not a list such as {example}") from None
        if kind is float and not all(map(isfinite, values)):
            raise ArgumentTypeError(f"{text!r} holds a number that is not finite")
        return values

    return parse


def orbital_choice(text: str) -> list[int] | str:
    try:
        return parsed_orbitals(text)
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is not a list such as 3,4,5 or 3-7,9, nor one of {', '.join(PARTS)}"
            + nearest(text, PARTS)
        ) from None


def axes_choice(text: str) -> list[list[float]] | str:
    if text in NAMED_AXES:
        return text
    example = f"0,1,0,0,0,1,1,0,0, nor principal or average{nearest(text, NAMED_AXES)}"
    entries = list_of(float, example)(text)
    size = isqrt(len(entries))
    if size**2 != len(entries):
        raise ArgumentTypeError(f"{len(entries)} numbers do not make a square matrix")
    return [entries[n : n + size] for n in range(0, len(entries), size)]


def block_list(text: str) -> list[int | str]:
    """A comma within brackets belongs to a label."""
    keys = (key.strip() for key in re.split(r",(?![^\[(]*[\])])", text))
    return [int(key) if key.isdecimal() else key for key in keys]


def _reduced(text: str) -> int | None:
    """Without a number, the command line does what "auto" does in Python."""
    if text == "auto":
        return None
    try:
        return int(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not 2, 3 or auto") from None


SEED = Flag("--seed SEED", int, "of the random numbers", 0, heading=ACCURACY)
SAMPLE_COUNT = Flag(
    "--samples COUNT",
    float,
    "how many (default: 100000, or fewer where they are dear)",
    heading=SAMPLER,
)
# The source, which of its wave functions is meant, and how that is called.
SOURCE = (
    Flag(
        "source SOURCE", str, "an orbital file, a Gaussian expansion, a spectrum, or script.py:name"
    ),
    *under(
        STATE,
        Flag(
            "--orbitals WHICH",
            orbital_choice,
            "a determinant's, counted from 1, as in 3-7,9; or the part: open, valence or active",
        ),
        Flag("--spins UP,DOWN", list_of(int, "2,1"), "for two spins; the up particles come first"),
        Flag("--root N", int, "one of a calculation's or a spectrum's states, counted from 0"),
        Flag("--reference", bool, "take the reference of a correlated state that the source lacks"),
        Flag("--particles N", int, "for a script (default: 3)"),
        Flag("--dimensions d", int, "for a script (default: 3)"),
        Flag("--precision ERROR", float, "relative, of the function's values (default: measured)"),
    ),
    *under(
        ACCURACY,
        Flag("--workers COUNT", int, "processes, or -1 for every core; no result depends on it", 1),
    ),
    SEED,
)
SAMPLING = (
    *under(
        QUANTITY,
        Flag(
            "--axes AXES",
            axes_choice,
            "principal; average (for weights); or the new x, y and z in one list, as in "
            "0,1,0,0,0,1,1,0,0 (default: the source's own)",
        ),
    ),
    *under(
        ACCURACY,
        Flag("--method", get_args(MethodChoice), "auto is exact if that has a fair cost", "auto"),
    ),
    *under(
        SAMPLER,
        Flag("--start FILE", Path, "a place where the function is not zero, if the search fails"),
    ),
)
ORDER = Flag(
    "--order",
    ("particle", "axis"),
    "of a flat row: x1 y1 z1 x2 ... (particle) or x1 x2 x3 y1 ... (axis); a header with such names "
    "also says it",
    heading=SAMPLER,
)
# All else that changes what `weights` would do, and so what `info` says.
PLAN = (
    *under(
        STATE,
        Flag(
            "--cell LX,LY,LZ",
            list_of(float, "5,5,8"),
            "the box in which a script's function is periodic",
        ),
    ),
    *under(
        QUANTITY,
        Flag(
            "--reduced K",
            _reduced,
            "the weights of the K-particle density matrix, for K = 2 or 3 (default: auto, which "
            "gives those of the whole wave function if they are in reach)",
        ),
    ),
    *SAMPLING,
    *under(
        ACCURACY,
        Flag(
            "--target-error ERROR",
            float,
            "the exact method's bound (default: 1e-6, or what a minute buys); or sample until "
            "every error is below this",
        ),
        Flag("--memory GB", float, "for the exact method", DEFAULT_MEMORY / 1e9),
    ),
    SAMPLE_COUNT,
    *under(
        SAMPLER,
        Flag("--chains COUNT", int, "independent Markov chains"),
        Flag("--nearby SOURCE", str, "a determinant like the function, to lower the noise"),
        Flag("--walkers FILE", Path, f"use these samples of |psi|^2: {TABLE}"),
        Flag("--walker-weights FILE", Path, "one number for each walker"),
    ),
    ORDER,
)


def plot_flags(picture: str) -> tuple[Flag, ...]:
    return under(
        OUTPUT,
        Flag("--plot FILE", Path, f"save {picture} (.png, .pdf or .svg)"),
        Flag("--plot-width INCHES", float, "of that picture, such as 3.4 for a journal's column"),
    )
