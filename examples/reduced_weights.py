"""The tables and the picture of docs/theory/reduced-weights-in-chemistry.md. It needs PySCF.

python examples/reduced_weights.py [PICTURE [BASIS]]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from pyscf import gto, mcscf, scf

import pyshapes

PICTURE = sys.argv[1] if len(sys.argv) > 1 else "stretched_nitrogen.png"
BASIS = sys.argv[2] if len(sys.argv) > 2 else "cc-pvdz"
BOUND = 1e-5

# Blocks that only the order of the axes tells apart, summed: for an atom, and about the z axis.
SPHERE = {"Δ": [0, 2, 3], "A_xy …": [5, 7, 9], "A_xyz": [10], "S Δ": [4, 6, 8], "Δ Δ Δ": [1]}
AXIS = {"Δ_z": [2], "Δ_x + Δ_y": [0, 3], "A_xy": [5], "A_xz + A_yz": [7, 9], "A_xyz": [10]}
AXIS |= {"S Δ": [4, 6, 8], "Δ Δ Δ": [1]}

ATOMS = ["Li", "Be", "B", "C", "N", "O", "F", "Ne", "Na", "Mg", "Al", "Si", "P", "S", "Cl", "Ar"]
UNPAIRED = [1, 0, 1, 2, 3, 2, 1, 0] * 2
# The bond in ångström, and the unpaired electrons.
DIATOMICS = {"Li": (2.67, 0), "Be": (2.45, 0), "B": (1.59, 2), "C": (1.24, 0), "N": (1.10, 0)}
DIATOMICS |= {"O": (1.21, 2), "F": (1.41, 0)}
STRETCHES = np.array([1.0, 1.1, 1.3, 1.5, 1.8, 2.1, 2.5, 3.0])
PI_BONDS_OF_BORON = {"B2u": (1, 0), "B3u": (1, 0), "Ag": (2, 2), "B1u": (2, 2)}
NITROGEN = {"Ag": 6, "B1u": 4, "B2u": 2, "B3u": 2}
VALENCE_P = dict.fromkeys(["Ag", "B1u", "B2u", "B3u", "B2g", "B3g"], 1)


def mean_field(atoms, unpaired=0, occupied=(), basis=BASIS, unit="angstrom"):
    molecule = gto.M(atom=atoms, spin=unpaired, basis=basis, unit=unit, symmetry="D2h", verbose=0)
    return scf.RHF(molecule).run(irrep_nelec=dict(occupied), conv_tol=1e-11)


def diatomic(symbol, bond, unpaired=0, occupied=()):
    return mean_field([(symbol, (0, 0, z * bond / 2)) for z in (-1, 1)], unpaired, occupied)


def triples(source, columns, **options):
    weights = pyshapes.block_weights(source, reduced=3, target_error=BOUND, **options).weights
    return [weights[blocks].sum() for blocks in columns.values()]


def table(first, heads, rows):
    print(f"\n| {first} | {' | '.join(heads)} |\n|---|{'--:|' * len(heads)}")
    for name, values in rows:
        cells = ("" if value is None else f"{value:.4f}" for value in values)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def far_apart(columns):
    """Each block's share of the 36 shapes."""
    shares = np.bincount(pyshapes.system().blocks) / 36
    return "far apart", [shares[blocks].sum() for blocks in columns.values()]


def atoms():
    for symbol, unpaired in zip(ATOMS, UNPAIRED, strict=True):
        atom = mean_field(symbol, unpaired)
        pairs = pyshapes.block_weights(atom, reduced=2, target_error=BOUND)["[11][11][11]"]
        has_triples = max(atom.mol.nelec) >= 3
        yield symbol, [*(triples(atom, SPHERE) if has_triples else [None] * len(SPHERE)), pairs]
    yield "far apart", [*far_apart(SPHERE)[1], 1 / 4]


def diatomics():
    for symbol, (bond, unpaired) in DIATOMICS.items():
        molecule = diatomic(symbol, bond, unpaired, PI_BONDS_OF_BORON if symbol == "B" else ())
        yield f"{symbol}₂, {bond:.2f} Å", triples(molecule, AXIS)


def benzene():
    angles = np.arange(6) * np.pi / 3
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    places = [("C", 2.63 * place) for place in ring] + [("H", 4.69 * place) for place in ring]
    done = mean_field(places, basis="6-31g", unit="bohr")
    is_pi = abs(done.mo_coeff[done.mol.search_ao_label("pz"), :21]).max(axis=0) > 1e-6
    pi, sigma = (1 + np.flatnonzero(which) for which in (is_pi, ~is_pi))
    parts = {"all 21": None, "valence, 15": "valence", "valence σ, 12": sigma[6:], "π, 3": pi}
    for name, orbitals in parts.items():
        yield name, triples(done, AXIS, orbitals=orbitals)
    yield far_apart(AXIS)


def stretched_nitrogen():
    """(bonds, methods, columns), for the valence."""
    rows = []
    for bond in STRETCHES:
        single = diatomic("N", bond, occupied=NITROGEN)
        active = mcscf.CASSCF(single, 6, 6).fix_spin_(ss=0)
        active.run(active.sort_mo_by_irrep(VALENCE_P, {"Ag": 2, "B1u": 2}), conv_tol=1e-10)
        rows.append([triples(state, AXIS, orbitals="valence") for state in (single, active)])
    return np.array(rows)


def draw(curves):
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    for ax, name in zip(figure.subplots(1, 3), ("Δ_z", "A_xy", "A_xyz"), strict=True):
        single, active = curves[..., list(AXIS).index(name)].T
        ax.plot(STRETCHES, single, "o--", color="0.45", label="RHF")
        ax.plot(STRETCHES, active, "o-", color="#c8402f", label="CASSCF(6, 6)")
        ax.set(xlabel="bond length of N₂ (Å)", title=f"${name[0]}_{{{name[2:]}}}$")
    figure.axes[0].set_ylabel("reduced weight of the valence")
    figure.axes[0].legend(frameon=False)
    pyshapes.plot.save(figure, PICTURE)


table("atom", [*SPHERE, "pairs: [11][11][11]"], atoms())
table("molecule", AXIS, diatomics())
table("orbitals of benzene", AXIS, benzene())
curves = stretched_nitrogen()
names = [f"{bond} Å, {method}" for bond in STRETCHES for method in ("RHF", "CASSCF")]
rows = list(zip(names, curves.reshape(len(names), -1), strict=True))
table("valence of N₂", AXIS, [row for row in rows if row[0][:3] in ("1.1", "1.8", "3.0")])
draw(curves)
