"""The molecules of the benchmarks, and the files of the large ones, which are written once."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import ci, gto, scf
from pyscf.tools import molden
from scipy.linalg import block_diag

from benchmarks import trexio_writer
from benchmarks.harness import FOLDER
from pyshapes.core.files import replacing
from pyshapes.frames.rotations import random_axes, turn

Atoms = list[tuple[str, Any]]

NITROGEN = "N 0 0 0; N 0 0 2.074"

_WATER = [("O", (0, 0, 0)), ("H", (0, 1.43, 1.11)), ("H", (0, -1.43, 1.11))]
_WATER_SPACING = 5.9  # bohr, for the density of the liquid


def molecule(atoms: Any, basis: str) -> Any:
    return scf.RHF(gto.M(atom=atoms, basis=basis, unit="bohr", verbose=0))


def ring() -> Atoms:
    """Benzene, with the hydrogen on the positive x axis last."""
    directions = [turn(0, 1, k * np.pi / 3)[0] for k in range(1, 7)]
    return [(name, radius * d) for name, radius in (("C", 2.63), ("H", 4.69)) for d in directions]


def tilted_biphenyl() -> Atoms:
    phenyl = [(name, place - [4.04, 0, 0]) for name, place in ring()[:-1]]
    other = [(name, -place @ turn(1, 2, np.radians(44))) for name, place in phenyl]
    tilt = random_axes(1, 3, np.random.default_rng(0))[0]
    return [(name, place @ tilt) for name, place in phenyl + other]


def fullerene() -> Any:
    """With Hückel orbitals, which cost what an SCF's would, and take seconds to make."""
    golden = (1 + 5**0.5) / 2
    corners = (0, 1, 3 * golden), (1, 2 + golden, 2 * golden), (golden, 2, 2 * golden + 1)
    moves = product(corners, product((1, -1), repeat=3), range(3))
    places = np.unique([np.roll(np.multiply(c, signs), k) + 0.0 for c, signs, k in moves], axis=0)
    done = molecule([("C", 1.35 * place) for place in places], "sto-3g")
    done.mo_energy, done.mo_coeff = scf.hf._init_guess_huckel_orbitals(done.mol)
    done.mo_occ, done.converged = done.get_occ(), True
    return done


def naphthalene() -> Atoms:
    """With three mirrors. Its first atom is a carbon that is on none of the two upright ones."""
    quarter = [("C", 2.35, 2.65), ("C", 4.60, 1.34), ("H", 2.35, 4.70), ("H", 6.38, 2.35)]
    atoms: Atoms = []
    for (name, x, y), a, b in product(quarter, (1, -1), (1, -1)):
        atoms.append((name, (a * x, b * y, 0)))
    return [*atoms, ("C", (0, 1.35, 0)), ("C", (0, -1.35, 0))]


def quinoline() -> Atoms:
    """With one mirror: a nitrogen replaces the first carbon of naphthalene, and its hydrogen."""
    (_, place), *others = naphthalene()
    others.remove(("H", (2.35, 4.70, 0)))
    return [("N", place), *others]


def water_cluster(count: int, basis: str) -> Any:
    """Randomly turned molecules on a lattice. Their own occupied orbitals are orthonormalised,
    which spreads each over its neighbours."""
    random = np.random.default_rng(0)
    side = int(np.ceil(count ** (1 / 3) - 1e-9))
    sites = _WATER_SPACING * np.array(list(product(range(side), repeat=3)))[:count]
    atoms: Atoms = []
    blocks = []
    turns = random_axes(8, 3, random)
    kinds = [[(name, np.dot(place, axes)) for name, place in _WATER] for axes in turns]
    occupied = [molecule(kind, basis).run().mo_coeff[:, :5] for kind in kinds]
    for site, kind in zip(sites, random.integers(len(kinds), size=count), strict=True):
        shift = site + random.uniform(-0.3, 0.3, 3)
        atoms += [(name, place + shift) for name, place in kinds[kind]]
        blocks.append(occupied[kind])
    done = molecule(atoms, basis)
    columns = block_diag(*blocks)
    values, vectors = np.linalg.eigh(columns.T @ done.get_ovlp() @ columns)
    done.mo_coeff = columns @ (vectors / np.sqrt(values))
    done.mo_energy = np.linspace(-20, -0.5, len(values))
    done.mo_occ = np.full(len(values), 2.0)
    done.converged = True
    return done


def selected_determinants(done: Any, count: int) -> list[tuple[list[int], list[int], float]]:
    """The heaviest of a closed shell's CISD, as a selected CI would keep them."""
    calculation = ci.CISD(done).run()
    reference, singles, doubles = calculation.cisdvec_to_amplitudes(calculation.ci)
    filled, empty = singles.shape

    def excited(holes: tuple[int, ...], particles: tuple[int, ...]) -> tuple[list[int], int]:
        orbitals = list(range(filled))
        for hole, particle in zip(holes, particles, strict=True):
            orbitals[hole] = filled + particle
        swaps = sum(a > b for a, b in combinations(orbitals, 2))
        return sorted(orbitals), (-1) ** swaps

    ground = list(range(filled))
    ones = {(i, a): excited((i,), (a,)) for i, a in np.ndindex(filled, empty)}
    terms = [(ground, ground, reference)]
    for (i, a), (orbitals, sign) in ones.items():
        terms += [
            (*pair, sign * singles[i, a]) for pair in [(orbitals, ground), (ground, orbitals)]
        ]
        for (j, b), (others, other_sign) in ones.items():
            terms.append((orbitals, others, sign * other_sign * doubles[i, j, a, b]))
    for (i, j), (a, b) in product(combinations(range(filled), 2), combinations(range(empty), 2)):
        orbitals, sign = excited((i, j), (a, b))
        value = sign * (doubles[i, j, a, b] - doubles[i, j, b, a])
        terms += [(orbitals, ground, value), (ground, orbitals, value)]
    return sorted(terms, key=lambda term: -abs(term[2]))[:count]


def _write_molden(make: Callable[[], Any], path: Path) -> None:
    molden.from_scf(make(), str(path))


def _write_long_expansion(path: Path) -> None:
    done = molecule(NITROGEN, "cc-pvtz").run()
    trexio_writer.written(path, done, selected_determinants(done, 2000))


_WRITERS: dict[str, Callable[[Path], None]] = {
    "naphthalene.molden": partial(_write_molden, lambda: molecule(naphthalene(), "6-31g").run()),
    "quinoline.molden": partial(_write_molden, lambda: molecule(quinoline(), "6-31g").run()),
    "fullerene.molden": partial(_write_molden, fullerene),
    "waters_150.molden": partial(_write_molden, partial(water_cluster, 150, "6-31g")),
    "nitrogen_ci.h5": _write_long_expansion,
}


def write_files() -> None:
    """Into the folder where `workloads.py` looks for them."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, write in _WRITERS.items():
        if not (FOLDER / name).exists():
            with replacing(FOLDER / name) as path:
                write(path)
