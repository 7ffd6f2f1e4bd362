"""The stages of a build.

derive   (N, d)          → Factorisation   exact, in sympy
lower    Factorisation   → Program         traced, simplified and scheduled
verify   Program         → nothing, or an error
render   Programs        → text            jinja2
compile  text            → objects → libraries and the extension
"""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from generator.emit.extension import extension_files
from generator.emit.library import library_files
from generator.locations import PACKAGE, TEMPLATES
from generator.lower.program import lower
from generator.systems import derive_system
from generator.toolchain import files
from generator.toolchain.compiler import Compiler
from generator.toolchain.extension import link_extension, require_python_headers
from generator.verify import verify

Selection = Sequence[tuple[int, int]]


@contextmanager
def _stage(name: str, subject: str) -> Iterator[None]:
    print(f"{name:<8} {subject} ...", end="", file=sys.stderr, flush=True)
    start = time.perf_counter()
    try:
        yield
    finally:
        print(f" {time.perf_counter() - start:.1f} s", file=sys.stderr)


def _skip(name: str) -> None:
    print(f"{name:<8} up to date", file=sys.stderr)


def generate(selection: Selection) -> dict[str, str]:
    """Every generated file, by its path."""
    names = (
        f"{len(selection)} systems"
        if len(selection) > 1
        else "N = {}, d = {}".format(*selection[0])
    )
    with _stage("derive", names):
        systems = [derive_system(*system) for system in selection]
    with _stage("lower", names):
        programs = list(map(lower, systems))
    with _stage("verify", "that the kernels invert the shape matrix"):
        for program in programs:
            verify(program)
    with _stage("render", "C, Fortran, CMake and pkg-config"):
        return library_files(programs) | extension_files(systems)


def _generate_cached(selection: Selection, cache: Path) -> dict[str, str]:
    inputs = sorted([*PACKAGE.rglob("*.py"), *TEMPLATES.rglob("*.jinja")])
    key = files.digest([repr(selection), *(path.read_bytes() for path in inputs)])
    stored = cache / "sources" / f"{key}.json"
    if stored.exists():
        _skip("generate")
    else:
        files.write(stored, json.dumps(generate(selection)).encode())
    return dict(json.loads(stored.read_text(encoding="utf-8")))


def build(
    selection: Selection,
    cache: Path,
    *,
    out: Path | None = None,
    extension: Path | None = None,
    sources_only: bool = False,
) -> None:
    """Write the C library under `out`, the Python extension to `extension`, or both."""
    compiler = None if sources_only else Compiler(cache)
    if extension:
        require_python_headers()
    generated = _generate_cached(selection, cache)
    if out:
        hidden = ("extension/", "lib/") if sources_only else "extension/"
        files.write_tree(
            out, {n: text for n, text in generated.items() if not n.startswith(hidden)}
        )
    if compiler is None:
        return

    with (
        _stage("compile", f"with {compiler.command[0]}"),
        files.scratch_tree(cache, generated) as tree,
    ):
        wanted = ("src/", "extension/") if extension else "src/"
        names = [name for name in generated if name.startswith(wanted) and name.endswith(".c")]
        objects = compiler.objects([tree / name for name in names], [tree / "src"])
        if not compiler.compiled:
            print(" up to date,", end="", file=sys.stderr)
    with _stage("link", " and ".join(str(path) for path in (out, extension) if path)):
        if out:
            library = [o for name, o in zip(names, objects, strict=True) if name.startswith("src/")]
            compiler.link_libraries(library, out / "lib")
        if extension:
            declarations = generated["extension/declarations.h"] + generated["extension/private.h"]
            link_extension(declarations, objects, cache, extension)
