"""Times Gaussian orbitals beside PySCF, on one core: `python -m benchmarks.orbitals`."""

from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import pyshapes
from benchmarks.harness import Contestant, race
from benchmarks.molecules import molecule, ring

WATER = "O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11"
_CONFIGURATIONS, _SPREAD = 2048, 0.8  # each electron lies about so many bohr from a nucleus


def _times(done: Any) -> dict[str, float]:
    """Nanoseconds for an electron."""
    mol, random, psi = done.mol, np.random.default_rng(0), pyshapes.from_pyscf(done)
    shape = _CONFIGURATIONS, mol.nelectron
    nuclei = random.choice(mol.atom_coords(), shape, p=mol.atom_charges() / mol.nelectron)
    r = nuclei + random.normal(0, _SPREAD, (*shape, 3))
    points, occupied = r.reshape(-1, 3), done.mo_coeff[:, done.mo_occ > 0]
    basis, orbitals = partial(mol.eval_gto, "GTOval", points), psi.by_spin[0].primitives
    np.testing.assert_allclose(orbitals(points).T, basis() @ occupied, atol=1e-10)
    runs: dict[str, Any] = {
        "eval_gto": basis,
        "and the product": lambda: basis() @ occupied,
        "our orbitals": partial(orbitals, points),
        "our determinant": partial(psi, r),
    }
    contestants: dict[str, Contestant] = {name: (run, len(points)) for name, run in runs.items()}
    return race(contestants, 2)


def main() -> None:
    print(
        "| molecule | instructions | ns of `eval_gto` | with the product | our orbitals | our Ψ |"
    )
    print("|---|---|--:|--:|--:|--:|")
    for name, atoms, basis in [
        ("water", WATER, "cc-pVDZ"),
        ("water", WATER, "cc-pVQZ"),
        ("benzene", ring(), "6-31G"),
    ]:
        done = molecule(atoms, basis).run()
        for instructions in pyshapes.instruction_sets()[:2]:
            pyshapes.set_instruction_set(instructions)
            with threadpool_limits(1):
                rival, *others = _times(done).values()
            ratios = " | ".join(f"{time / rival:.2f}" for time in others)
            print(f"| {name}, {basis} | {instructions} | {rival:,.0f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
