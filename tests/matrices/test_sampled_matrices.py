"""Sampled matrices, against closed forms and PySCF's energies."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from array_libraries import optional
from orbital_support import mean_field
from pyscf import mcscf, scf
from pyscf.tools import molden
from support import ROOT, assert_matrices_agree, bare, mixed, oscillator

import pyshapes
from benchmarks.awkward_matrices import CASES, flattened, of_two_bands, two_bands
from pyshapes import AccuracyWarning, WaveFunctionError, block_matrix, ecg

FEW = {"samples": 2000}
SLOW = ("H between", "walls", "2e-12", "narrower", "T, at")


def harmonic(r):
    return (r * r).sum(axis=(1, 2)) / 2


def assert_total(matrix, expected, largest_error):
    assert abs(matrix.total - expected) < 4.5 * matrix.total_error < 4.5 * largest_error


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.long) if any(s in n for s in SLOW) else n for n in CASES],
)
def test_awkward_cases(name):
    case = CASES[name]
    matrix = block_matrix(case.psi, spins=case.spins, **case.options)
    truth, _ = case.reference()
    errors = flattened(matrix.errors, matrix.total_error)
    faint = 1e-4 * abs(truth).max()  # the errors of such elements come from rare samples
    assert (abs(flattened(matrix.values, matrix.total) - truth) <= 4.5 * errors + faint).all()
    assert matrix.total_error < (0.25 if "dip" in name else 0.15) * abs(truth[-1])


def test_a_potential_of_ones_own():
    """Both parts are states of the trap, with the energies 6.5 and 7.5."""
    matrix = block_matrix(mixed, "hamiltonian", potential=harmonic, samples=8000)
    assert_total(matrix, 6.6, 0.01)
    assert abs(matrix.within("A_xy") - 6.5) < matrix.error_within("A_xy") < 1e-3
    assert abs(matrix.normalized[0, 0] - 7.5) < 3 * matrix.normalized_errors[0, 0] < 1e-2
    assert matrix["A_xy", "Δ_x"] == 0 and "on any sampled orbit" in matrix.rules[0]
    assert np.isnan(matrix.normalized[2, 2])
    with pytest.raises(ValueError, match="no weight in those blocks"):
        matrix.within("Δ_z")


def test_the_errors_of_what_is_derived():
    exact = block_matrix(ecg.lithium(9), "potential")
    runs = [block_matrix(ecg.lithium(9), "potential", samples=3000, seed=n) for n in range(12)]
    heavy = np.ix_([2, 7, 9], [2, 7, 9])
    z = [(m.normalized - exact.normalized)[heavy] / m.normalized_errors[heavy] for m in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(z))) < 1.5
    z = [(m.within([2, 7]) - exact.within([2, 7])) / m.error_within([2, 7]) for m in runs]
    assert 0.4 < np.sqrt(np.mean(np.square(z))) < 1.7


def test_a_complex_operator():
    """A kick along z, which is symmetric along each axis."""
    matrix = block_matrix(oscillator, lambda r: np.exp(1j * (r[..., 2] + 0.2).sum(axis=1)), **FEW)
    assert_total(matrix, np.exp(0.6j - 3 / 4), 0.03)


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_any_scale_and_any_norm(scale):
    def in_logarithms(r, offset):
        values = two_bands(r / scale, shift=offset / 1000)
        with np.errstate(divide="ignore"):
            return np.sign(values), np.log(abs(values)) + offset

    bra, ket = (pyshapes.from_log(partial(in_logarithms, offset=x)) for x in (0, 1000))
    matrix = block_matrix(bra, "kinetic", ket, samples=4000)
    assert_total(matrix, of_two_bands("kinetic", shift=1).sum() / scale**2, 0.1 / scale**2)


def test_states_that_never_meet():
    def confined(r, centre):
        return oscillator(r - centre) * (1 - (r - centre) ** 2).clip(0).prod(axis=(1, 2))

    with pytest.warns(AccuracyWarning, match="hardly ever found together"):
        matrix = block_matrix(
            partial(confined, centre=0), "overlap", partial(confined, centre=3), **FEW
        )
    assert matrix.total == 0 and 0 < matrix.total_error < 0.2
    assert "hardly ever" in matrix.provenance.notes[0]


@pytest.mark.parametrize(
    "solved",
    [
        lambda: mean_field("Li 0 0 0; H 0 0.3 1.5", 0, method=scf.RHF),
        lambda: mean_field("H 0 0 0; H 0 0 1; H 0.8 0 0.4; ghost-He 1 1 1", 1, method=scf.UHF),
        lambda: mcscf.CASCI(mean_field("H 0 0 0; H 0 0 2", 0, method=scf.RHF), 2, 2).run(),
    ],
    ids=["LiH", "H3 with a ghost", "stretched H2"],
)
def test_the_total_is_the_energy_of_pyscf(solved):
    solved = solved()
    assert_total(block_matrix(solved, "hamiltonian", samples=20_000), solved.e_tot, 0.05)


def test_a_transition_between_two_roots():
    solved = mcscf.CASCI(mean_field("H 0 0 0; H 0 0 1", 0, method=scf.RHF), 2, 2)
    solved.fcisolver.nroots = 3
    solved.run()
    active = solved.mo_coeff[:, :2]
    dipoles = active.T @ solved.mol.intor("int1e_r")[2] @ active
    expected = (solved.fcisolver.trans_rdm1(solved.ci[0], solved.ci[2], 2, 2) * dipoles).sum()
    assert abs(expected) > 1
    assert_total(block_matrix(solved, "z", root=0, ket_root=2, samples=20_000), expected, 0.03)


def test_a_molecule_keeps_its_potential_in_a_file_a_pickle_and_other_axes(tmp_path):
    solved = mean_field("H 0 0 0; H 0 0.5 1; H 1.2 0 0", 3)
    molden.from_scf(solved, tmp_path / "h3.molden")
    psi = pickle.loads(pickle.dumps(pyshapes.load(tmp_path / "h3.molden", orbitals=[1, 2, 3])))
    matrix = block_matrix(psi, "hamiltonian", axes="principal", samples=8000)
    assert_total(matrix, solved.e_tot, 0.03)


def test_a_projection_keeps_the_potential():
    psi, blocks = ecg.lithium(9), [2, 7, 9]
    part = block_matrix(pyshapes.project(psi, blocks), "potential", samples=4000)
    assert_total(part, block_matrix(psi, "potential").within(blocks), 0.2)


@pytest.mark.parametrize("atoms", ["Li 0 0 0; Li 0 0 2.7", "H 0 0 0; H 0 0 0.8"])
def test_a_pseudopotential_is_refused(atoms, tmp_path):
    """That of hydrogen takes no electron away."""
    solved = mean_field(atoms, 0, basis="ccecp-ccpvdz", ecp="ccecp")
    molden.from_scf(solved, tmp_path / "a.molden")
    orbitals = solved.mo_energy, solved.mo_coeff, solved.mo_occ
    scf.chkfile.dump_scf(solved.mol, str(tmp_path / "a.chk"), solved.e_tot, *orbitals)
    for source in (solved, tmp_path / "a.molden", tmp_path / "a.chk"):
        with pytest.raises(WaveFunctionError, match="made with a pseudopotential"):
            block_matrix(source, "hamiltonian")
    kinetic = (solved.make_rdm1() * solved.mol.intor("int1e_kin")).sum(axis=(-2, -1)).sum()
    assert_total(block_matrix(solved, "kinetic", **FEW), kinetic, 0.1)


def test_pyqmc_knows_its_potential():
    solved = mean_field("H 0 0 0; H 0 0 0.9", 0, method=scf.RHF)
    slater = optional("pyqmc.api").Slater(solved.mol, solved)
    assert_total(block_matrix(slater, "hamiltonian", samples=4000), solved.e_tot, 0.03)


@pytest.mark.long
@pytest.mark.parametrize("library", ["jax.numpy", "torch"])
def test_other_array_libraries_in_single_precision(library):
    xp = optional(library)

    def psi(r):
        r = xp.asarray(r, dtype=xp.float32)
        return (r[:, 0, 0] - r[:, 1, 0]) * xp.exp(-(r * r).sum(axis=(1, 2)) / 2)

    def potential(r):
        return harmonic(xp.asarray(r, dtype=xp.float32))

    assert_total(block_matrix(psi, "hamiltonian", None, potential, particles=2, **FEW), 4, 1e-3)


def test_walkers(random):
    """Two particles in the lowest state of a trap, whose x has Maxwell's distribution."""
    r = random.normal(size=(6000, 2, 3)) / np.sqrt(2)
    gap = np.linalg.norm(random.normal(size=(6000, 3)), axis=1) * random.choice([-1, 1], 6000)
    r[..., 0] = r[..., 0].mean(axis=1, keepdims=True) + np.outer(gap, [0.5, -0.5])

    def psi(r):
        return (r[:, 0, 0] - r[:, 1, 0]) * np.exp(-harmonic(r))

    matrix = block_matrix(psi, "kinetic", walkers=r)
    assert matrix.samples == 6000
    assert_total(matrix, 2, 0.03)
    with pytest.raises(ValueError, match="walkers sample one state"):
        block_matrix(psi, "kinetic", bare(psi), walkers=r)


def test_a_cell():
    def waves(r):
        return np.exp(1j * r[:, 0, 0]) - np.exp(1j * r[:, 1, 0])

    system = {"particles": 2, "dimensions": 2, "cell": 2 * np.pi}
    assert_total(block_matrix(waves, "kinetic", **system, **FEW), 0.5, 1e-3)
    with pytest.raises(WaveFunctionError, match="xy is not periodic"):
        block_matrix(waves, "xy", **system)


def test_a_free_centre_of_mass():
    def relative(r):
        return oscillator(r - r.mean(axis=1, keepdims=True))

    assert_total(block_matrix(relative, "kinetic", **FEW), 2.5, 0.05)
    with pytest.raises(WaveFunctionError, match="operator depends on that"):
        block_matrix(relative, "zz", **FEW)
    for pair in [(oscillator, relative), (relative, oscillator)]:
        with pytest.raises(WaveFunctionError, match="cannot both be normalised"):
            block_matrix(pair[0], "overlap", pair[1], **FEW)


def test_a_target_and_a_limit():
    matrix = block_matrix(mixed, "xy", target_error=6e-3)
    assert 3e-3 < max(matrix.errors.max(), matrix.total_error) <= 6e-3
    with pytest.warns(AccuracyWarning, match="short of the target"):
        assert block_matrix(mixed, "xy", target_error=1e-4, **FEW).samples < 3000


def test_executors_give_the_same_numbers():
    call = partial(block_matrix, mixed, "potential", oscillator, lambda r: harmonic(r * r), **FEW)
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(call(executor=executor).values, call().values)


@pytest.mark.long
def test_workers_give_the_same_numbers():
    ket = partial(two_bands, shift=3)
    call = partial(block_matrix, two_bands, lambda r: harmonic(r * r), ket, **FEW)
    assert np.array_equal(call(workers=2).values, call().values)


def test_a_bare_function_takes_the_system_of_the_other_state():
    state = pyshapes.trap.spectrum([1, 2], spins=(2, 1), count=1, quanta=3)[0]
    exact = block_matrix(state, "hamiltonian")
    assert_matrices_agree(block_matrix(bare(state), "hamiltonian", state, **FEW), exact)
    assert_matrices_agree(block_matrix(state, "hamiltonian", bare(state), **FEW), exact)


@pytest.mark.parametrize(
    "function",
    [lambda d: d**-3, lambda d: d > 3.6, lambda d: d > 9],
    ids=["a heavy tail", "a few events", "no event"],
)
def test_an_operator_of_rare_samples_is_doubted(function):
    with pytest.warns(AccuracyWarning, match="only on rare samples"):
        matrix = block_matrix(
            oscillator, lambda r: function(np.linalg.norm(r, axis=2)).sum(axis=1), **FEW
        )
    assert matrix.allowed.all()


def test_a_jump_has_no_kinetic_energy():
    def cut_off(r):
        return oscillator(r) * (abs(r) < 1.5).all(axis=(1, 2))

    with pytest.warns(AccuracyWarning, match="changes too abruptly"):
        block_matrix(cut_off, "kinetic", **FEW)


def test_a_target_shortens_the_step():
    matrix = block_matrix(oscillator, "hamiltonian", potential=harmonic, target_error=1e-6)
    assert_total(matrix, 6.5, 1e-6)


def test_a_ket_that_is_named_has_its_own_choices():
    solved = mean_field("H 0 0 0; H 0 0 0.74", 0, method=scf.RHF)
    excited = {"orbitals": np.array([2, 1]), "spins": (1, 1), **FEW}
    assert_total(block_matrix(solved, "overlap", solved, **excited), 0, 0.05)
    assert block_matrix(solved, "overlap", **excited).total == pytest.approx(1)


LITHIUM_FILE, WATER = ROOT / "examples" / "lithium.molden", ROOT / "examples" / "water.molden"


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((mixed, "kinetik"), {}, "did you mean 'kinetic'"),
        ((mixed, "z"), {"dimensions": 2}, "in 2D an operator can have only x, y"),
        ((mixed, "x" * 9), {}, "up to 8 axes"),
        ((mixed, oscillator, "z"), {}, "stands between the states"),
        ((mixed, oscillator), {}, "give it as the ket"),
        ((WATER, "hamiltonian"), {}, "an operator that needs no potential"),
        ((mixed, 3), {}, "operator must be a function"),
        ((mixed, lambda r: r[:, 0, 2]), {}, "operator treats like particles differently"),
        ((mixed, "potential", None, lambda r: 1e3 + 0.01 * r[:, 2, 0]), {}, "particles 1 and 2"),
        ((mixed, lambda r: r.sum(axis=1)), {}, "the operator returned shape"),
        ((mixed, lambda r: np.full(len(r), np.inf)), {}, "operator is not finite"),
        ((mixed, "hamiltonian"), {}, "does not know its potential energy"),
        ((mixed, "kinetic", None, harmonic), {}, "potential serves only"),
        ((mixed, "kinetic"), {"method": "exact"}, 'use method="sample"'),
        ((mixed, "kinetic"), {"axes": "average"}, "one set of axes"),
        ((mixed, "overlap", lambda r: np.exp(-harmonic(r))), {}, "not antisymmetric"),
        ((WATER, "kinetic"), {}, "256 blocks.*choose fewer orbitals"),
        ((WATER, "hamiltonian"), {"orbitals": [3, 4, 5]}, "need not hold all the electrons"),
        ((LITHIUM_FILE, "potential"), {"orbitals": "valence", "ket_orbitals": [1, 2]}, "not known"),
        ((WATER, "z", LITHIUM_FILE), {"orbitals": np.array([3, 4])}, "the bra has spins .2, 0."),
    ],
)
def test_refusals(arguments, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        block_matrix(*arguments, **keywords)


def test_unlike_particles_may_be_told_apart():
    state = pyshapes.trap.spectrum([1], spins=(1, 1), strength=0, count=1)[0]
    assert_total(block_matrix(state, lambda r: r[:, 0, 0] ** 2, **FEW), 0.5, 0.03)
