"""Has setuptools run the generator in place of compiling sources of its own."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))

LIMITED_API = not sysconfig.get_config_var("Py_GIL_DISABLED")  # free-threaded Python has none


class CleanBuild(build):
    def run(self) -> None:
        # Files left from an earlier build would leak into the wheel.
        for package in ("generator", "pyshapes"):
            shutil.rmtree(Path(self.build_lib, package), ignore_errors=True)
        super().run()


class WithTemplates(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            self.copy_tree("templates", str(Path(self.build_lib, "generator", "templates")))


class Generate(build_ext):
    def get_ext_filename(self, fullname: str) -> str:
        """On Python 3.15 setuptools adds the platform, which older versions would not import."""
        from generator.toolchain.extension import FILE_NAME

        return str(Path(*fullname.split(".")).with_name(FILE_NAME))

    def build_extension(self, ext: Extension) -> None:
        from generator.build import build
        from generator.errors import BuildError
        from generator.selection import DIMENSIONS, PARTICLES, is_everything, select
        from generator.toolchain.compiler import compiles_for_python
        from generator.toolchain.extension import place_extension

        cache = ROOT / "build" / "cache"
        extension = Path(self.get_ext_fullpath(ext.name))
        try:
            selection = select(_chosen("PARTICLES", PARTICLES), _chosen("DIMENSIONS", DIMENSIONS))
            build(selection, cache, extension=extension)
            # Started in a clone, Python imports its folder in place of the installed package.
            in_clone = ROOT / "pyshapes" / extension.name
            would_lose_systems = in_clone.exists() and not is_everything(selection)
            if compiles_for_python(cache) and not would_lose_systems:
                place_extension(extension, in_clone)
        except BuildError as error:
            raise SystemExit(f"error: {error}") from None


def _chosen(name: str, default: tuple[int, ...]) -> tuple[int, ...]:
    words = os.environ.get(f"PYSHAPES_{name}", "").replace(",", " ").split()
    if not all(map(str.isdecimal, words)):
        raise SystemExit(f"error: PYSHAPES_{name} must be a list such as 2,3")
    return tuple(map(int, words)) or default


setup(
    ext_modules=[Extension("pyshapes._native", [], py_limited_api=LIMITED_API)],
    cmdclass={"build": CleanBuild, "build_py": WithTemplates, "build_ext": Generate},
    options={"bdist_wheel": {"py_limited_api": "cp310"}} if LIMITED_API else {},
)
