"""The fast paths for Gaussian orbitals, against PySCF, the kernels and plain sampling."""

from itertools import combinations
from math import factorial

import numpy as np
import pytest
from pyscf import dft, gto, mcscf, scf
from support import DATA, assert_close, separated

import pyshapes
from pyshapes.densities.integration.grid_kernel import GridKernel
from pyshapes.orbitals.primitives import Primitives
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals

LINE = pyshapes.grid([0, 0, 0.4], [1, 1, 2], centre=[0.3, -0.2, 0.1])


def random_state(random, spins, spare=1):
    """A full CI vector in orbitals with no symmetry."""
    by_spin = []
    for count in filter(None, spins):
        gaussians = Primitives(
            random.normal(0, 0.4, (8, 3)),
            random.uniform(0.4, 1, 8),
            random.integers(0, 3, (8, 3)) * (random.random((8, 3)) < 0.3),
            random.normal(size=(8, count + spare)),
        )
        by_spin.append(Orbitals(gaussians, np.array([*combinations(range(count + spare), count)])))
    return Determinants(by_spin, random.normal(size=[len(own.sets) for own in by_spin]), [])


def water(**options):
    atoms = "O 0.1 0 0; H 0 1.43 1.11; H 0.3 -1.43 1.11"
    return gto.M(atom=atoms, unit="bohr", verbose=0, **options)


@pytest.mark.parametrize(
    "calculate",
    [
        lambda: scf.RHF(water(basis="cc-pvtz")).run(),
        lambda: scf.UHF(gto.M(atom="Cl 0 0 0; O 0 1 1", basis="6-31g", spin=1, verbose=0)).run(),
        lambda: mcscf.CASCI(scf.RHF(water(basis="6-31g")).run(), 4, 4).run(),
    ],
    ids=["RHF", "UHF of 25", "CASCI"],
)
def test_rho_is_pyscfs(calculate, random):
    done = calculate()
    matrix = np.reshape(done.make_rdm1(), (-1, done.mol.nao, done.mol.nao)).sum(axis=0)
    for where in (pyshapes.grid(2, [5, 6, 7]), random.normal(size=(50, 3))):
        rho = pyshapes.electron_density(done, where, method="exact")
        basis = done.mol.eval_gto("GTOval", rho.points.reshape(-1, 3))
        expected = dft.numint.eval_rho(done.mol, basis, matrix)
        np.testing.assert_allclose(rho.values.ravel(), expected, rtol=1e-9)
        assert rho.samples == 0 and len(rho.atoms) == done.mol.natm


def test_rho_and_its_atoms_turn_with_the_axes(random):
    done, points = scf.RHF(water(basis="sto-3g")).run(), random.normal(size=(5, 3))
    turned = pyshapes.electron_density(done, points, axes="principal")
    assert_close(turned.values, pyshapes.electron_density(done, points @ turned.axes).values, 1e-10)
    assert_close(np.array(turned.atoms)[:, 1:], done.mol.atom_coords() @ turned.axes.T)
    plane = pyshapes.grid_around(done, [1, 9, 9], axes="principal")
    assert_close(np.array(turned.atoms)[:, 1] + 1, np.full(3, plane.axes[0][0] + 1), 1e-6)


@pytest.mark.parametrize(("particles", "spare"), [(2, 2), (3, 0), (3, 2), (4, 1)])
def test_the_loop_gives_every_bosonic_function(particles, spare, random, instruction_set):
    psi, count = random_state(random, (particles, 0), spare), 11
    axes = [random.normal(size=size) for size in (2, 3, 5)]
    others = random.normal(size=(count, particles - 1, 3))
    r = np.empty((count, 2, 3, 5, particles, 3))
    r[..., 0, :], r[..., 1:, :] = pyshapes.Grid(tuple(axes)).points, others[:, None, None, None]
    values = psi.on_orbit(r)
    expected, bound = pyshapes.transform(r, values), pyshapes.error_bound(r, values)

    kernel, shapes = GridKernel(psi.by_spin[0], axes), np.arange(expected.shape[-1])
    coefficients = np.tile(psi.coefficients / factorial(particles) ** 0.5, (count, 1))
    arguments = shapes, others, coefficients, [np.ones((count, len(axis))) for axis in axes]
    found = kernel.values(*arguments)
    found *= np.sign(np.median(found / expected))
    assert (abs(found - expected) < 1e3 * bound).all()
    assert np.median(abs(found / expected - 1)) < 1e-11
    np.testing.assert_allclose(kernel.squares(*arguments), (found**2).sum(axis=0), rtol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize(
    ("spins", "shapes", "particle", "samples"),
    [
        ((3, 0), [35, 23, 7], 0, 4096),
        ((2, 1), [3, 0], 0, 8192),
        ((2, 2), [15, 6, 9], 3, 8192),
        ((3, 1), [34], 0, 8192),
        ((3, 1), [34], 3, 4096),
        ((4, 0), [575], 0, 1024),
    ],
)
def test_against_the_same_function_as_a_bare_callable(spins, shapes, particle, samples, random):
    psi = random_state(random, spins)

    class Bare:
        __call__, on_orbit = staticmethod(psi), staticmethod(psi.on_orbit)

    fast = pyshapes.bosonic_density(psi, shapes, LINE, particle=particle, samples=4096)
    plain = pyshapes.bosonic_density(
        Bare(), shapes, LINE, spins=spins, particle=particle, samples=samples
    )
    errors = np.hypot(fast.errors, plain.errors)
    assert (abs(fast.values - plain.values) < 4.5 * errors).all()
    assert np.median(errors / fast.values) < 0.08


def test_the_loop_for_five_electrons(random, instruction_set):
    """The highest shape of each block, and the twenty lowest of all."""
    psi, system = random_state(random, (5, 0)), pyshapes.system(5, 3)
    shapes = np.append(np.unique(system.blocks, return_index=True)[1], range(14_380, 14_400))
    r = np.repeat(separated(random, 2, 5)[:, None], 2, axis=1)
    r[:, :, 0] = [[2.3, -2.1, 2.2], [2.3, -2.1, 2.6]]
    values = psi.on_orbit(r)
    expected, bound = (
        f(r, values)[..., shapes] for f in (pyshapes.transform, pyshapes.error_bound)
    )

    axes = [np.array(axis) for axis in ([2.3], [-2.1], [2.2, 2.6])]
    coefficients = np.tile(psi.coefficients / 120**0.5, (2, 1))
    spreads = [np.ones((2, len(axis))) for axis in axes]
    found = GridKernel(psi.by_spin[0], axes).values(shapes, r[:, 0, 1:], coefficients, spreads)
    found = found[:, 0, 0] * np.sign(np.median(found[:, 0, 0] / expected))
    assert (abs(found - expected) < 1e3 * bound).all()
    assert np.median(abs(found / expected - 1)) < 1e-9


def test_five_electrons_of_a_trap_have_a_density_in_closed_form():
    """The orbitals 1, x, …, x⁴ make Δ_x times Gaussians, so Φ is those Gaussians."""
    powers = np.outer(range(5), [1, 0, 0])
    trap = Primitives(np.zeros((5, 3)), np.full(5, 0.5), powers, np.eye(5))
    psi, on = Determinants.single([trap], [], "a trap"), pyshapes.grid([0, 0, 1], [1, 1, 9])
    r = separated(np.random.default_rng(0), 1, 5)[0]
    shape = pyshapes.system(5, 3).degrees.tolist().index([10, 0, 0])
    height = psi(r) / pyshapes.shapes(r)[shape] * np.exp((r**2).sum() / 2)
    density = pyshapes.bosonic_density(psi, shape, on, samples=512)
    expected = height**2 * np.pi**6 * np.exp(-(on.points**2).sum(axis=-1))
    assert (abs(density.values - expected) < 4.5 * density.errors).all()
    assert (density.errors < 0.1 * expected).all()


def test_rounding_makes_no_spikes_in_a_shape_of_degree_16(random):
    psi, on = random_state(random, (4, 0), 0), pyshapes.grid(0.5, [9, 1, 9])
    density, again = (pyshapes.bosonic_density(psi, 1, on, samples=2048, seed=n) for n in (0, 1))
    assert abs(density.values / again.values - 1).max() < 0.1
    # The errors allow for rounding, which differs by processor: they reach 10 to 20 % of the peak.
    assert density.errors.max() < 0.4 * density.values.max()
    assert abs(np.diff(np.log(density.values), 2, axis=0)).max() < 0.3


@pytest.mark.long
def test_errors_cover_where_the_answer_is_known(random):
    """With one electron of each spin, Φ is Ψ, so the two densities add up to ρ."""
    psi = random_state(random, (1, 1), spare=2)
    rho, scores = pyshapes.electron_density(psi, LINE).values, []
    for seed in range(8):
        up, down = (
            pyshapes.bosonic_density(psi, 0, LINE, particle=n, samples=512, seed=2 * seed + n)
            for n in (0, 1)
        )
        scores.append((up.values + down.values - rho) / np.hypot(up.errors, down.errors))
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_a_vanishing_density_is_zero_within_its_errors():
    """The orbitals 1, x and y of a trap hold one shape."""
    trap = Primitives(np.zeros((3, 3)), np.full(3, 0.5), np.eye(3, dtype=int, k=-1), np.eye(3))
    density = pyshapes.bosonic_density(Determinants.single([trap], [], "a trap"), range(36), LINE)
    expected = np.exp(-(LINE.points**2).sum(-1, keepdims=True)) / np.pi**1.5 * np.eye(36)[35] / 13.5
    assert (abs(density.values - expected) < 4.5 * density.errors).all()
    assert density.errors[..., :35].max() < 1e-15 and density.samples < 10**4


def test_tiles_join_without_a_seam_and_lithium_is_quick_to_converge():
    on = pyshapes.grid([1, 0.2, 1], [99, 2, 3])
    density = pyshapes.bosonic_density(DATA / "li_rohf_ccpvtz.molden", 34, on, samples=1024)
    assert np.median(density.errors / density.values) < 0.03
    curvature = abs(np.diff(np.log(density.values), 2, axis=0))
    assert curvature[[31, 32, 64, 65]].max() < 0.015


def test_a_tight_basis_gives_high_shapes_heavy_tails():
    on = pyshapes.grid(1, [2, 2, 3], centre=[1, 0.7, 0])
    with pytest.warns(pyshapes.AccuracyWarning, match="a few samples dominate D7, so"):
        pyshapes.bosonic_density(DATA / "li_rohf_ccpvtz.molden", [34, 7], on, samples=2048)


def test_too_many_electrons_for_shapes():
    done = scf.RHF(water(basis="sto-3g")).run()
    with pytest.raises(pyshapes.WaveFunctionError, match="--orbitals 3,4,5"):
        pyshapes.bosonic_density(done, 0, LINE)
    assert pyshapes.electron_density(done, LINE, samples=100).method == "exact"
