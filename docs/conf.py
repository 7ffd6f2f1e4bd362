"""Sphinx's settings. Its sources are the whole checkout, so the pages' links work as they stand."""

import re
from base64 import b64encode
from dataclasses import is_dataclass
from html import escape
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any

from docutils import nodes
from matplotlib import rc_context
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import pyshapes

ROOT = Path(__file__).resolve().parents[1]
HEADER = ROOT / "build" / "native" / "include" / "pyshapes.h"

project, release = "pyshapes", pyshapes.__version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
exclude_patterns = [".*", "build"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
smartquotes_action = "D"  # only dashes; a quote in a docstring is part of a value, such as "auto"
default_role = "py:obj"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_rtype, napoleon_use_ivar = False, True
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"pyshapes {release}"
html_math_renderer = "mathtext"
html_static_path, html_css_files = ["manual.css"], ["manual.css"]
html_show_copyright = html_copy_source = False

# The generated pages, which hang below the one that introduces them.
_BELOW = {"docs/reference/api": "python/*", "docs/reference/c-api": "header"}
_CALL = r"`(?P<name>[\w.]+)(\([^`]*\))?`"
_LAYOUTS = r"\w+\[[^ ]*\](, \w+\[[^ ]*\])*"  # a line of the header that lists arrays
_LARGE_OPERATOR = r"\\(sum|int|bigoplus)([_^](\w|\{([^{}]|\{\w*\})*\}))*"
# One letter and its index, as in Φ_i or 2p_z; or a quoted value, which must stay as it is typed.
_INDEXED = r"&quot;.*?&quot;|(?<![^\W\d])([^\W\d_]\u0304?)_([^\W_²³]{1,3})(?![^\W²³])"


class _Translator(HTML5Translator):
    """Lowers the indices in prose, which the pages write with an underscore."""

    def visit_Text(self, node: nodes.Text) -> None:
        super().visit_Text(node)
        if not self.protect_literal_text:
            self.body[-1] = re.sub(
                _INDEXED, lambda m: f"{m[1]}<sub>{m[2]}</sub>" if m[1] else m[0], self.body[-1]
            )


def _contents(title: str, entries: list[str]) -> str:
    lines = ["```{toctree}", ":hidden:", ":glob:", *[f":caption: {title}"] * bool(title), *entries]
    return "\n\n" + "\n".join(lines) + "\n```\n"


def _declarations() -> str:
    """The header's functions for n3d3, for two spins and for all, each with its comment."""
    entries, commented = [], r"/\*((?:(?!\*/).)*)\*/\n((?:(?:int|const char) [^\n]*;\n)+)"
    for comment, prototypes in re.findall(commented, HEADER.read_text(encoding="utf-8"), re.DOTALL):
        if not re.search(r"_n(?!3d3_|3d1_harmonic)\dd\d_", prototypes):
            lines = [line.strip() for line in comment.split("\n *")]
            layouts = [line for line in lines if re.fullmatch(_LAYOUTS, line)]
            text = " ".join(line for line in lines if line not in layouts)
            text = text.replace("*", r"\*").replace("|", r"\|")
            text += "".join(f"\n\n   ``{layout}``" for layout in layouts)
            signatures = "\n   ".join(line.rstrip(";") for line in prototypes.splitlines())
            entries.append(f".. c:function:: {signatures}\n\n   {text.strip()}\n")
    return "\n".join(entries)


def _linked(call: re.Match[str]) -> str:
    """A reference to the entry of a public function or class; any other code stays as it is."""
    owner, _, name = f"pyshapes.{call['name']}".rpartition(".")
    module = import_module(owner)
    if name not in module.__all__ or not callable(getattr(module, name)):
        return call[0]
    return f"{{py:obj}}`{call[0].strip('`')} <{owner}.{name}>`"


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Adds what would spoil a page as plain Markdown. The README's tables give the contents."""
    if name == "docs/reference/api":
        source[0] = re.sub(_CALL, _linked, source[0])
    if name == root_doc:
        for title, rows in re.findall(r"(?m)^\| (\S+) \| \|\n((?:\|.*\n)+)", source[0]):
            source[0] += _contents(title, re.findall(r"\]\((\S+)\.md\)", rows))
    elif name in _BELOW:
        source[0] += _contents("", [_BELOW[name]])
    elif name == "docs/reference/header":
        app.env.note_dependency(str(HEADER))
        source[0] += "\n" + _declarations()


def _keep_bars(*event: Any) -> None:
    """reStructuredText would take |Ψ| for a substitution."""
    lines = event[-1]
    lines[:] = (re.sub(r"\|([ΨΦ]\w*)\|", r"\\|\1\\|", line) for line in lines)


def _hide_fields(app: Sphinx, kind: str, name: str, item: Any, *rest: Any) -> Any:
    """Results are made by functions, so the signatures of their classes would only distract."""
    return ("", None) if is_dataclass(item) else None


def _draw_formula(translator: Any, node: nodes.Element) -> None:
    """As outlines, so that a reader needs no script, font or network."""
    tex, picture = " ".join(node.astext().split()), BytesIO()
    spaced = re.sub(_LARGE_OPERATOR, r"\\,\g<0>\\,", tex)  # matplotlib sets them too tightly
    with rc_context({"savefig.transparent": True, "mathtext.fontset": "cm"}):
        math_to_image(f"${spaced}$", picture, FontProperties(size=14), format="svg")
    source = f"data:image/svg+xml;base64,{b64encode(picture.getvalue()).decode()}"
    image = f'<img class="formula" src="{source}" alt="{escape(tex)}">'
    if isinstance(node, nodes.math_block):
        image = f'<div class="displayed">{image}</div>'
    translator.body.append(image)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathtext", (_draw_formula, None), (_draw_formula, None))
    app.connect("autodoc-process-signature", _hide_fields)
    app.set_translator("html", _Translator)
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _keep_bars)
