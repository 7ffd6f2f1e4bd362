"""The atoms and the basis of a PySCF molecule. It needs PySCF, so it is imported on first use."""

from typing import Any

import numpy as np
from pyscf import gto

from pyshapes.orbitals.atoms import Atom, atom_at
from pyshapes.orbitals.primitives import Primitives, monomials


def atoms_of(molecule: Any) -> tuple[Atom, ...]:
    numbers = (gto.charge(molecule.atom_symbol(n)) for n in range(molecule.natm))
    return tuple(map(atom_at, numbers, molecule.atom_coords()))


def basis_of(molecule: Any) -> Primitives:
    """The basis functions, as orbitals."""
    parts = []
    for shell, start in enumerate(molecule.ao_loc_nr()[:-1]):
        degree, exponents = molecule.bas_angular(shell), molecule.bas_exp(shell)
        powers = np.array(monomials(degree))
        is_plain = molecule.cart and degree > 1
        angular = np.eye(len(powers)) if is_plain else gto.cart2sph(degree)
        radial = molecule.bas_ctr_coeff(shell) * gto.gto_norm(degree, exponents)[:, None]
        block = np.kron(radial, angular)
        centres = np.tile(molecule.bas_coord(shell), (len(block), 1))
        columns = np.pad(block, [(0, 0), (start, molecule.nao - start - block.shape[1])])
        every_power = np.tile(powers, (len(exponents), 1))
        parts.append((centres, np.repeat(exponents, len(powers)), every_power, columns))
    return Primitives(*map(np.concatenate, zip(*parts, strict=True)))
