"""Runs the C compiler and the archiver, skipping whatever the cache already holds."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from generator.emit.instances import INSTANCES
from generator.errors import BuildError
from generator.toolchain import files
from generator.version import LINK_NAME, SONAME

_FLAGS = ["-std=c11", "-fPIC", "-ffp-contract=off"]
# The vector kernels come scheduled: -O2 takes twice as long over them and gains nothing.
_SCHEDULED = {f"kernels_{instance.name}" for instance in INSTANCES if instance.lanes > 1}
_HOW_TO_INSTALL = (
    "Install gcc or clang (Debian, Ubuntu: apt install build-essential; Fedora: dnf install gcc; "
    "macOS: xcode-select --install), or name one in ${}. `build --sources-only` needs neither."
)


def _find(variable: str, candidates: list[str], job: str) -> list[str]:
    named = shlex.split(os.environ.get(variable, ""))
    for command in [named] if named else [[name] for name in candidates]:
        if shutil.which(command[0]):
            return command
    tried = f"{variable}={named[0]}" if named else ", ".join(candidates)
    raise BuildError(f"no {job} found (tried {tried}). {_HOW_TO_INSTALL.format(variable)}")


def _run(command: Sequence[str | Path]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BuildError(f"this command failed: {shlex.join(map(str, command))}\n{done.stderr}")
    return done.stdout


def _with_headers(source: Path, folders: Sequence[Path], found: dict[Path, str]) -> dict[Path, str]:
    if source not in found:
        found[source] = source.read_text(encoding="utf-8")
        for name in re.findall(r'^#include "(.+)"', found[source], re.MULTILINE):
            header = next(f / name for f in (source.parent, *folders) if (f / name).exists())
            _with_headers(header, folders, found)
    return found


class Compiler:
    def __init__(self, cache: Path) -> None:
        self.cache = cache
        self.command = _find("CC", ["cc", "gcc", "clang"], "C compiler")
        self.archiver = _find("AR", ["ar"], "archiver")
        self.flags = [*_FLAGS, *shlex.split(os.environ.get("CFLAGS", ""))]
        self.identity = [*self.command, *self.flags, _run([*self.command, "-dumpversion"])]
        self.compiled = 0

    def objects(self, sources: Sequence[Path], folders: Sequence[Path] = ()) -> list[Path]:
        def compile_one(source: Path) -> Path:
            level = "-O1" if source.stem in _SCHEDULED else "-O2"
            key = files.digest(
                [level, *self.identity, *_with_headers(source, folders, {}).values()]
            )
            target = self.cache / "objects" / f"{source.stem}-{key}.o"
            if not target.exists():
                command = [
                    *self.command,
                    level,
                    *self.flags,
                    *(f"-I{f}" for f in folders),
                    "-c",
                    str(source),
                ]
                files.create(target, lambda partial: _run([*command, "-o", partial]))
                self.compiled += 1
            return target

        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            return list(pool.map(compile_one, sources))

    def link_libraries(self, objects: Sequence[Path], folder: Path) -> None:
        naming = (
            f"-install_name,@rpath/{SONAME}" if sys.platform == "darwin" else f"-soname,{SONAME}"
        )
        shared = [*self.command, *self.flags, "-shared", f"-Wl,{naming}", *objects, "-lm", "-o"]
        linked = self.cache / "libraries" / files.digest(path.name for path in objects)
        if not (linked / SONAME).exists():
            archive = [*self.archiver, "rcs"]
            files.create(linked / "libpyshapes.a", lambda path: _run([*archive, path, *objects]))
            files.create(linked / SONAME, lambda path: _run([*map(str, shared), path]))
        files.write(folder / "libpyshapes.a", (linked / "libpyshapes.a").read_bytes())
        files.write(folder / SONAME, (linked / SONAME).read_bytes(), executable=True)
        if (folder / LINK_NAME).resolve() != (folder / SONAME).resolve():
            files.create(folder / LINK_NAME, lambda path: path.symlink_to(SONAME))
