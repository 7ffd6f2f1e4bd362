"""Sphinx's settings. Its sources are the whole checkout, so the pages' links work as they stand."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import pyshapes

ROOT = Path(__file__).resolve().parents[1]
HEADER = ROOT / "build" / "native" / "include" / "pyshapes.h"

project, release = "pyshapes", pyshapes.__version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
exclude_patterns = [".*", "build"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
smartquotes = False  # a quote in a docstring is part of a value, such as "auto"
default_role = "py:obj"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_rtype, napoleon_use_ivar = False, True
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"pyshapes {release}"
html_math_renderer = "mathml"  # which browsers draw themselves, with nothing to download
html_static_path, html_css_files = ["manual.css"], ["manual.css"]
html_show_copyright = html_copy_source = False

# The generated pages, which hang below the one that introduces them.
_BELOW = {"docs/reference/api": "python/*", "docs/reference/c-api": "header"}


def _contents(title: str, entries: list[str]) -> str:
    lines = ["```{toctree}", ":hidden:", ":glob:", *[f":caption: {title}"] * bool(title), *entries]
    return "\n\n" + "\n".join(lines) + "\n```\n"


def _declarations() -> str:
    """The header's functions for (3, 3), for two spins and for all, each with its comment."""
    entries, commented = [], r"/\*((?:(?!\*/).)*)\*/\n((?:(?:int|const char) [^\n]*;\n)+)"
    for comment, prototypes in re.findall(commented, HEADER.read_text(encoding="utf-8"), re.DOTALL):
        if not re.search(r"_n(?!3d3_|3d1_harmonic)\dd\d_", prototypes):
            text = " ".join(comment.split("\n *")).replace("*", r"\*").replace("|", r"\|")
            text = re.sub(r"(?<=\.) +(\w+\[[^ ]*\](, \w+\[[^ ]*\])*) *$", r"\n\n   ``\1``", text)
            signatures = "\n   ".join(line.rstrip(";") for line in prototypes.splitlines())
            entries.append(f".. c:function:: {signatures}\n\n   {text.strip()}\n")
    return "\n".join(entries)


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Adds what would spoil a page as plain Markdown. The README's tables give the contents."""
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


def _mathml(translator: Any, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    translator.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _keep_bars)
