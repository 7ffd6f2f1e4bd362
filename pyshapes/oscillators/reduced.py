"""The weights of a few particles of one spin, in a state of a trap.

A row of an irrep in Young's form gives the first k particles one symmetry. So their blocks only
sort the entries of the couplings.
"""

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import partitions
from pyshapes.kernels.systems import weights_system
from pyshapes.oscillators import young
from pyshapes.oscillators.basis import Basis, irreps_of_blocks
from pyshapes.oscillators.young import Irrep


def reduced_weights(basis: Basis, vector: Reals, size: int, spin: int) -> Reals:
    """For `size` particles of that spin, in the order of their system's blocks."""
    d = basis.system.dimensions
    shapes = partitions(size)
    table = np.zeros((len(shapes),) * d)
    for block in np.unique(basis.members.blocks).tolist():
        irreps = irreps_of_blocks(basis.system)[block]
        couplings = young.couplings(irreps)
        by_coupling = vector[basis.members.blocks == block].reshape(-1, len(couplings))
        amplitudes = np.tensordot(np.linalg.qr(by_coupling, mode="r"), couplings, 1)
        symmetries = [_symmetries_of_rows(irrep, size, spin) for irrep in irreps]
        np.add.at(table, np.ix_(*symmetries), (amplitudes**2).sum(axis=0))
    blocks = weights_system((size, 0), d).partitions
    weights = np.array([table[tuple(map(shapes.index, block))] for block in blocks])
    return np.asarray(weights / weights.sum())


def _symmetries_of_rows(irrep: Irrep, size: int, spin: int) -> Integers:
    """For each row, the number of the partition that those particles have in it."""
    by_spin = [np.ones(len(young.tableaux(partition)), dtype=np.intp) for partition in irrep]
    shapes = [young.shape_of(tableau[:size]) for tableau in young.tableaux(irrep[spin])]
    by_spin[spin] = np.array([partitions(size).index(shape) for shape in shapes])
    return np.asarray(young.kronecker(by_spin))
