"""Builds `pyshapes._native` with cffi, from the same objects as the C library."""

import shutil
import sysconfig
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

from generator.errors import BuildError
from generator.toolchain import files

# Free-threaded Python has no limited API, so an extension fits only the version it was built for.
HAS_LIMITED_API = not sysconfig.get_config_var("Py_GIL_DISABLED")
FILE_NAME = "_native" + (".abi3.so" if HAS_LIMITED_API else sysconfig.get_config_var("EXT_SUFFIX"))

# The wrapper learns of an overflow from the processor's flag, without a pass over the result.
_FROM_FENV = "\nint fetestexcept(int);\n#define FE_OVERFLOW ...\n"


def require_tools() -> None:
    """Before the kernels are compiled, which takes a minute."""
    for module in ("cffi", "setuptools"):
        if find_spec(module) is None:
            raise BuildError(
                f"the Python extension needs {module}. Run `pip install {module}`, or pass "
                "--no-extension."
            )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise BuildError(
            "Python.h is missing. Install Python's headers (Debian, Ubuntu: apt install "
            "python3-dev; Fedora: dnf install python3-devel), or pass --no-extension."
        )


def link_extension(declarations: str, objects: Sequence[Path], cache: Path, target: Path) -> None:
    """Compiles the wrapper unless the cache has it, and writes it to `target`."""
    import cffi  # nothing else in the generator needs it

    names = [path.name for path in objects]
    key = files.digest(
        [cffi.__version__, sysconfig.get_platform(), declarations, _FROM_FENV, *names]
    )
    linked = cache / "libraries" / key / FILE_NAME

    def compile_with_cffi(partial: Path) -> None:
        builder = cffi.FFI()
        builder.cdef(declarations + _FROM_FENV)
        builder.set_source(
            "pyshapes._native",
            f"#include <fenv.h>\n{declarations}",
            extra_objects=[str(path.resolve()) for path in objects],
            extra_compile_args=["-O0", "-g0"],  # these only pass arguments on
            libraries=["m"],
        )
        try:
            shutil.move(builder.compile(tmpdir=str(partial.parent)), partial)
        except cffi.VerificationError as error:
            raise BuildError(f"the Python extension did not compile: {error}") from error

    if not linked.exists():
        files.create(linked, compile_with_cffi)
    place_extension(linked, target)


def place_extension(linked: Path, target: Path) -> None:
    """Copies it, and removes any of another name, which Python may import in its place."""
    files.write(target, linked.read_bytes(), executable=True)
    rivals = {target.with_name(f"_native{suffix}") for suffix in EXTENSION_SUFFIXES}
    rivals |= set(target.parent.glob("_native.abi3-*"))
    for rival in rivals - {target}:
        rival.unlink(missing_ok=True)
