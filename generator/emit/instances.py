"""The instruction sets that the kernels are compiled for."""

from typing import NamedTuple


class Instance(NamedTuple):
    name: str
    condition: str  # for the preprocessor
    target: str  # for the compiler, where it differs from the default
    lanes: int


INSTANCES = [
    Instance("avx512", "HAVE_X86", "avx512f,avx2,fma", 8),
    Instance("avx2", "HAVE_X86", "avx2,fma", 4),
    Instance("fma", "HAVE_X86", "avx2,fma", 1),
    Instance("baseline", "HAVE_VECTORS", "", 2),
    Instance("plain", "1", "", 1),
]
# As the macro of this name: those of the loops that pad their last vector.
PADDED_INSTANCES = [instance for instance in INSTANCES if instance.name != "fma"]
