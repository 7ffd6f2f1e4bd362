"""Sets labels such as "S_xy Δ_z", and the other cells of a table, as HTML and as LaTeX."""

import html
import re
import unicodedata

# A block's or an orbital's letter and its axes, unless they are a part of a file's name.
_INDEXED = r"(?<![\w./\\-])(?P<letter>[SAΔPspdfghi])_(?P<index>[xyz]+|[kl])(?!\w|[./\\-]\w)"
_PARTITIONS = r"(?P<partitions>(?:\[\d+\])+)"
_NUMBER = re.compile(r"[-+\d.e()j± ]*\d[-+\d.e()j± ]*")
_RANGE = re.compile(r"\d+-\d+")

_IN_TEXT = {
    **{sign: f"\\{sign}" for sign in "#$%&{}_"},
    # At the start of a row, LaTeX would take a bracket for an argument of the line break before it.
    "[": "{[}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "…": r"\ldots{}",
    "\n": " ",
}
_IN_FORMULAS = {
    **{sign: f"{{{sign}}}" for sign in "+*<>|"},
    "−": "{-}",
    "±": r"{\pm}",
    "×": r"{\times}",
    "·": r"{\cdot}",
    "→": r"{\to}",
    "≈": r"{\approx}",
    "≡": r"{\equiv}",
    "≤": r"{\le}",
    "≥": r"{\ge}",
    "∞": r"{\infty}",
    "↑": r"{\uparrow}",
    "↓": r"{\downarrow}",
    "ħ": r"{\hbar}",
    "ℓ": r"{\ell}",
    "ϕ": r"{\phi}",
    "ϵ": r"{\epsilon}",
    "′": "{}'",
    "″": "{}''",
    "⟨": r"{\langle}",
    "⟩": r"{\rangle}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_IN_FORMULAS |= {
    letter: f"\\{name}"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)
}
_SCRIPTS = {"<sub>": "_", "<super>": "^"}  # as Unicode marks the digits of N₂ and Be⁺


def as_html(text: str) -> str:
    """Escaped, and with the indices of labels lowered."""
    return re.sub(_INDEXED, r"<i>\g<letter></i><sub>\g<index></sub>", html.escape(text))


def as_latex(text: str) -> str:
    """For text mode. It needs no package, and leaves letters such as é as they are."""
    pieces = []
    is_in_formula = False
    composed = unicodedata.normalize("NFC", text)
    for match in re.finditer(f"{_INDEXED}|{_PARTITIONS}|.", composed, re.DOTALL):
        formula = _formula(match)
        if bool(formula) != is_in_formula:
            pieces.append("$")
            is_in_formula = bool(formula)
        pieces.append(formula or _IN_TEXT.get(match[0], match[0]))
    if is_in_formula:
        pieces.append("$")
    return "".join(pieces)


def number_as_latex(text: str) -> str:
    """With a true minus and a power of ten. What is no number is set as any other text."""
    if _RANGE.fullmatch(text):
        return text.replace("-", "--")
    if not _NUMBER.fullmatch(text):
        return as_latex(text)
    with_powers = re.sub(r"e([-+]?\d+)", lambda power: rf"\times10^{{{int(power[1])}}}", text)
    return "$" + with_powers.replace("±", r"\pm").replace("j", "i") + "$"


def _formula(match: re.Match[str]) -> str:
    """Empty for a character that belongs to text."""
    if match["letter"]:
        letter = _IN_FORMULAS.get(match["letter"], match["letter"])
        return f"{letter}_{{{match['index']}}}"
    if match["partitions"]:
        return match["partitions"]
    kind, _, _ = unicodedata.decomposition(match[0]).partition(" ")
    if kind in _SCRIPTS:
        plain = unicodedata.normalize("NFKC", match[0]).replace("−", "-")
        return f"{{}}{_SCRIPTS[kind]}{{{plain}}}"
    return _IN_FORMULAS.get(match[0], "")
