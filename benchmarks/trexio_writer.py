"""Writes a PySCF calculation as TREXIO, by the definitions of that format. Tests use it too."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import trexio
from pyscf import gto


def written(path: Path, done: Any, determinants: Sequence[Any] = (), **changes: Any) -> Path:
    """`determinants` are (up orbitals, down orbitals, coefficient)."""
    molecule = done.mol
    shells, order = [], []
    scales: list[float] = []
    for shell in range(molecule.nbas):
        degree, exponents = molecule.bas_angular(shell), molecule.bas_exp(shell)
        for weights in molecule.bas_ctr_coeff(shell).T:
            shells.append((molecule.bas_atom(shell), degree, exponents, weights))
            if molecule.cart:
                places = list(range(molecule.bas_len_cart(shell)))
            else:  # m = 0, 1, -1, ...; PySCF has x, y, z, and otherwise a rising m
                ms = [0, *(sign * m for m in range(1, degree + 1) for sign in (1, -1))]
                places = [2, 0, 1] if degree == 1 else [degree + m for m in ms]
            order += [len(scales) + place for place in places]
            is_bare = molecule.cart and degree > 1
            scales += [1 if is_bare else np.sqrt((2 * degree + 1) / 4 / np.pi)] * len(places)
    atoms, degrees, exponents, weights = zip(*shells, strict=True)
    columns = np.hstack(done.mo_coeff) if np.ndim(done.mo_coeff) == 3 else done.mo_coeff
    fields = {
        "nucleus_num": molecule.natm,
        "nucleus_charge": molecule.atom_charges().astype(float),
        "nucleus_coord": molecule.atom_coords(),
        "nucleus_label": molecule.elements,
        "electron_up_num": molecule.nelec[0],
        "electron_dn_num": molecule.nelec[1],
        "basis_type": "Gaussian",
        "basis_shell_num": len(shells),
        "basis_prim_num": sum(map(len, exponents)),
        "basis_nucleus_index": atoms,
        "basis_shell_ang_mom": degrees,
        "basis_shell_factor": np.arange(1.0, len(shells) + 1),
        "basis_shell_index": [n for n, of_shell in enumerate(exponents) for _ in of_shell],
        "basis_exponent": np.concatenate(exponents),
        "basis_coefficient": np.concatenate([row / n for n, row in enumerate(weights, 1)]),
        "basis_prim_factor": np.concatenate(list(map(gto.gto_norm, degrees, exponents))),
        "ao_cartesian": int(molecule.cart),
        "ao_num": molecule.nao,
        "ao_normalization": scales,
        "mo_num": columns.shape[1],
        "mo_coefficient": columns[order].T.real.copy(),
    }
    if np.iscomplexobj(columns):
        fields["mo_coefficient_im"] = columns[order].T.imag.copy()
    if np.ndim(done.mo_coeff) == 3:
        fields |= {
            "mo_spin": np.repeat([0, 1], molecule.nao),
            "mo_occupation": np.ravel(done.mo_occ),
        }
    back_end = trexio.TREXIO_HDF5 if path.suffix == ".h5" else trexio.TREXIO_TEXT
    with trexio.File(str(path), "w", back_end) as file:
        for name, value in (fields | changes).items():
            if value is not None:
                value = value.item() if isinstance(value, np.generic) else value
                getattr(trexio, f"write_{name}")(file, value)
        if determinants:
            words = trexio.get_int64_num(file)
            strings = [
                [
                    sum(1 << k % 64 for k in orbitals if k // 64 == n)
                    for orbitals in pair
                    for n in range(words)
                ]
                for *pair, _ in determinants
            ]
            signed = np.array(strings, np.uint64).view(np.int64)
            trexio.write_determinant_list(file, 0, len(strings), signed)
            coefficients = [value for *_, value in determinants]
            if None not in coefficients:
                trexio.write_determinant_coefficient(file, 0, len(strings), coefficients)
    return path
