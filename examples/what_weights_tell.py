"""How far the weights of the valence move with the method, the state and the axes. It needs PySCF.

python examples/what_weights_tell.py [BASIS]
"""

import sys

import numpy as np
from pyscf import cc, gto, scf
from scipy.spatial.transform import Rotation

import pyshapes

BASIS = sys.argv[1] if len(sys.argv) > 1 else "def2-svp"
BOUND = 1e-4
B3LYP = "b3lypg"  # Gaussian's variant, by a name that every PySCF takes alike
FORMALDEHYDE = "C 0 0 0; O 0 0 1.205; H 0 0.943 -0.587; H 0 -0.943 -0.587"  # ångström
COBALT_TO_FLUORINE = 1.93  # ångström, for both spins, so that only the state differs


def molecule(atoms, **options):
    return gto.M(atom=atoms, basis=BASIS, verbose=0, **options)


def solved(mean_field):
    mean_field.run(max_cycle=200)
    assert mean_field.converged
    return mean_field


def compare(change, first, second, sizes=(2, 3), axes=None):
    """Prints the largest difference in any weight, for pairs and for triples."""
    cells = ["", ""]
    for size in sizes:
        options = {"reduced": size, "orbitals": "valence", "target_error": BOUND}
        before = pyshapes.block_weights(first, **options)
        after = pyshapes.block_weights(second, axes=axes, **options)
        cells[size - 2] = f"{abs(after.weights - before.weights).max():.4f}"
    print(f"| {change} | {' | '.join(cells)} |", flush=True)


def formaldehyde():
    ground = solved(scf.RHF(molecule(FORMALDEHYDE)))
    compare("formaldehyde, from HF to B3LYP", ground, solved(ground.mol.RKS(xc=B3LYP)))
    compare("from HF to CCSD", ground, cc.CCSD(ground).run(), sizes=[2])
    triplet = solved(scf.ROHF(molecule(FORMALDEHYDE, spin=2)))
    compare("from the ground state to the n → π* triplet", ground, triplet)


def ethane(torsion):
    """Along z, and staggered at a torsion of 60°."""
    atoms = []
    for side, start in ((1, 0), (-1, torsion)):
        atoms.append(("C", (0, 0, 0.765 * side)))
        for angle in np.radians(start + np.array([0, 120, 240])):
            atoms.append(("H", (1.017 * np.cos(angle), 1.017 * np.sin(angle), 1.160 * side)))
    return solved(scf.RHF(molecule(atoms)))


def turned_ethane():
    staggered = ethane(60)
    compare("ethane, from staggered to eclipsed", staggered, ethane(0))
    for axis, name in (("z", "about its bond"), ("x", "across its bond")):
        turn = Rotation.from_euler(axis, 15, degrees=True).as_matrix()
        compare(f"all of it turned by 15° {name}", staggered, staggered, axes=turn)


def hexafluorocobaltate():
    corners = COBALT_TO_FLUORINE * np.vstack([np.eye(3), -np.eye(3)])
    atoms = [("Co", (0, 0, 0)), *(("F", corner) for corner in corners)]
    low = molecule(atoms, charge=-3, symmetry="D2h")
    high = molecule(atoms, charge=-3, symmetry="D2h", spin=4)
    states = [solved(each.KS(xc=B3LYP).density_fit()) for each in (low, high)]
    compare("CoF₆³⁻ by B3LYP, from low spin to high spin", *states)


print("| change | pairs | triples |\n|---|--:|--:|")
formaldehyde()
turned_ethane()
hexafluorocobaltate()
