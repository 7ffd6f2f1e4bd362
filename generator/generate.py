"""The stages from (N, d) to text."""

from collections.abc import Iterator

from generator.emit.extension import extension_files, gaussian_files
from generator.emit.library import common_files, library_files
from generator.lower.program import lower
from generator.progress import stage
from generator.selection import Selection
from generator.systems import derive_system
from generator.verify import verify


def parts(selection: Selection) -> Iterator[dict[str, str]]:
    """The generated files, in parts that can be compiled while the next is worked out."""
    yield common_files() | gaussian_files()
    names = (
        f"{len(selection)} systems"
        if len(selection) > 1
        else "N = {}, d = {}".format(*selection[0])
    )
    with stage("derive", names):
        systems = [derive_system(*system) for system in selection]
    with stage("lower", names):
        programs = list(map(lower, systems))
    with stage("render", "C, Fortran, CMake and pkg-config"):
        yield library_files(programs)
        yield extension_files(systems)
    with stage("verify", "that the kernels invert the shape matrix"):
        for program in programs:
            verify(program)


def generate(selection: Selection) -> dict[str, str]:
    """Every generated file, by its path."""
    return {name: text for part in parts(selection) for name, text in part.items()}
