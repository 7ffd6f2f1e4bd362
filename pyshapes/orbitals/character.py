"""What a chemist would say of an orbital: core or not, σ or π, and on which atoms it lies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pyshapes.core.arrays import Reals
from pyshapes.orbitals.atoms import Atom
from pyshapes.orbitals.cores import core_projector
from pyshapes.orbitals.primitives import Primitives

_PURE = 0.9  # the share that gives an orbital a symmetry's name
_OFF = 0.2  # bohr from a line or a plane, as in a slightly puckered ring
_SITES = 64  # probes, at least
_SITES_OF_AN_ATOM = 16  # probes, in a larger molecule
_REACH = 0.3, 3  # bohr from an atom, between which the probes lie
_TURNS = 12  # points on a circle, which tell |m| apart up to 6
_WILD = 0.15  # of negative Mulliken populations in all; diffuse functions make them meaningless


class Symmetry(NamedTuple):
    """Maps from a point to its images, and what an orbital's values there tell."""

    legend: str
    centre: Reals
    operations: Reals  # (K, 3, 3)
    forms: dict[str, Reals]  # (K, K): the squared norm of each part, from values at the K images
    weights: Reals  # (K,): the same for the whole


def symmetry_of(atoms: Sequence[Atom]) -> Symmetry | None:
    """Of an atom, a linear molecule or a planar one. Hydrogens may stand off a plane."""
    table = np.reshape([atom for atom in atoms if atom[0]], (-1, 4))
    for chosen, which in [(table, "nuclei"), (table[table[:, 0] > 1], "nuclei beyond hydrogen")]:
        if not len(chosen):
            continue
        centre = chosen[:, 1:].mean(axis=0)
        offsets = chosen[:, 1:] - centre
        axes = np.linalg.eigh(offsets.T @ offsets)[1].T  # the thinnest first
        flat = (abs(offsets @ axes.T).max(axis=0) < _OFF).sum()
        if flat == 1:
            return _mirror(centre, axes[0], which)
        if flat > 1 and chosen is table:
            return _circle(centre, axes) if flat == 2 else _sphere(centre)
    return None


def characters(orbitals: Primitives, atoms: Sequence[Atom]) -> list[str]:
    """For each orbital, "core", the name of its symmetry, or nothing."""
    names = [""] * orbitals.coefficients.shape[1]
    if symmetry := symmetry_of(atoms):
        offsets = np.einsum("kab,nb->nka", symmetry.operations, _probes(atoms) - symmetry.centre)
        values = orbitals((symmetry.centre + offsets).reshape(-1, 3))
        values = values.reshape(len(names), *offsets.shape[:2])
        whole = (abs(values) ** 2 @ symmetry.weights).sum(axis=1)
        for name, form in symmetry.forms.items():
            part = (values.conj() * (values @ form)).real.sum(axis=(1, 2))
            for number in np.flatnonzero(part > _PURE * whole):
                names[number] = name
    is_core = core_projector(orbitals, atoms).diagonal().real > 0.5
    return ["core" if core else name for core, name in zip(is_core, names, strict=True)]


def populations(orbitals: Primitives, atoms: Sequence[Atom]) -> Reals:
    """(orbitals, atoms): Mulliken's shares, or NaN where they are not to be trusted."""
    positions, columns = np.array(atoms)[:, 1:], orbitals.coefficients
    owners = np.square(orbitals.centres[:, None] - positions).sum(axis=2).argmin(axis=1)
    shares = np.zeros((len(atoms), columns.shape[1]))
    for block in orbitals.half_of_pairs():
        ours, theirs, overlaps = columns[block.rows], columns[block.columns], block.integrals()
        np.add.at(shares, owners[block.rows], (ours.conj() * (overlaps @ theirs)).real)
        np.add.at(shares, owners[block.columns], (theirs.conj() * (overlaps.T @ ours)).real)
    is_sound = (shares.clip(max=0).sum(axis=0) > -_WILD) & (abs(shares.sum(axis=0) - 1) < _WILD)
    return np.where(is_sound, shares, np.nan).T


def _probes(atoms: Sequence[Atom]) -> Reals:
    random, count = np.random.default_rng(0), max(_SITES, _SITES_OF_AN_ATOM * len(atoms))
    headings = random.normal(size=(count, 3))
    lengths = random.uniform(*_REACH, count) / np.linalg.norm(headings, axis=1)
    return np.asarray(np.resize(np.array(atoms)[:, 1:], (count, 3)) + headings * lengths[:, None])


def _mirror(centre: Reals, normal: Reals, which: str) -> Symmetry:
    operations = np.array([np.eye(3), np.eye(3) - 2 * np.outer(normal, normal)])
    forms = {"σ": np.full((2, 2), 0.25), "π": np.eye(2) / 2 - 0.25}
    legend = f"σ is even and π is odd under reflection in the plane of the {which}."
    return Symmetry(legend, centre, operations, forms, np.full(2, 0.5))


def _circle(centre: Reals, axes: Reals) -> Symmetry:
    angles = 2 * np.pi * np.arange(_TURNS) / _TURNS
    gaps = angles[:, None] - angles
    forms = {name: (1 + (m > 0)) * np.cos(m * gaps) / _TURNS**2 for m, name in enumerate("σπδφ")}
    legend = "σ, π, δ and φ have |m| = 0, 1, 2 and 3 about the axis of the nuclei."
    return Symmetry(
        legend, centre, axes.T @ _turns(angles) @ axes, forms, np.full(_TURNS, 1 / _TURNS)
    )


def _sphere(centre: Reals) -> Symmetry:
    heights, weights = legendre.leggauss(_TURNS // 2)
    tilts = _turns(np.arccos(heights))[:, ::-1, ::-1]  # about x
    turns = _turns(2 * np.pi * np.arange(_TURNS) / _TURNS)
    headings = (turns[:, None] @ tilts)[..., 2].reshape(-1, 3)
    weights, cosines = np.tile(weights / 2 / _TURNS, _TURNS), headings @ headings.T
    operations = headings[:, :, None] * [0, 0, 1]  # a probe's z becomes the radius of a sphere
    forms = {
        name: (2 * degree + 1)
        * legendre.Legendre.basis(degree)(cosines)
        * np.outer(weights, weights)
        for degree, name in enumerate("spdfg")
    }
    return Symmetry("", centre, operations, forms, weights)


def _turns(angles: Reals) -> Reals:
    """About the z axis."""
    cos, sin, zero = np.cos(angles), np.sin(angles), 0 * angles
    return np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, 1 + zero]]).transpose(
        2, 0, 1
    )
