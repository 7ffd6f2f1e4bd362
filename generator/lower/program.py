"""Chooses between straight-line and looped code, and lowers a system accordingly."""

from dataclasses import dataclass, field

from generator import api
from generator.derive.factorisation import Factorisation
from generator.ir.schedule import Routine
from generator.lower import looped, searched, straight

# Past this many shapes, straight-line code outgrows the instruction cache and the compiler.
MOST_STRAIGHT_SHAPES = 36
# Past this many, a vector of slots for each shape would overflow the stack of a thread.
MOST_VECTORISED_SHAPES = 576
# Two spins of up to this many particles each get straight-line code of their own.
MOST_PARTICLES_IN_LANES = 3


@dataclass(frozen=True)
class Program:
    """One system, ready to print: it has either `routines`, or `tables` and `codelets`."""

    system: Factorisation
    kernels: list[api.Kernel]  # all but the orbit, which only copies
    routines: dict[str, Routine] = field(default_factory=dict)
    lines: dict[str, Routine] = field(default_factory=dict)  # for two spins
    reordered: dict[str, Routine] = field(default_factory=dict)  # some routines, for AVX-512
    tables: dict[str, looped.Constants] = field(default_factory=dict)
    scalars: dict[str, int | float] = field(default_factory=dict)
    codelets: dict[str, Routine] = field(default_factory=dict)

    @property
    def is_vectorised(self) -> bool:
        return self.system.size <= MOST_VECTORISED_SHAPES

    def is_paired(self, kernel: api.Kernel) -> bool:
        return straight.is_paired(self.system, kernel)

    def is_wide(self, kernel: api.Kernel) -> bool:
        """Whether its lanes lie within one configuration. Those that read an orbit can."""
        return not self.is_vectorised and kernel.inputs[-1].entries == self.system.size


def lower(system: Factorisation) -> Program:
    kernels = [kernel for kernel in api.kernels(system) if kernel.name != "orbit"]
    if system.size <= MOST_STRAIGHT_SHAPES:
        routines = {kernel.name: straight.lower_kernel(system, kernel) for kernel in kernels}
        has_lines = system.size > 1 and system.particles <= MOST_PARTICLES_IN_LANES
        lines = straight.lower_lines(system) if has_lines else {}
        return Program(system, kernels, routines, lines, searched.reordered(system.name, routines))
    return Program(
        system,
        kernels,
        tables=looped.lower_tables(system),
        scalars=looped.lower_scalars(system),
        codelets=looped.fourier_codelets(system.particles),
    )
