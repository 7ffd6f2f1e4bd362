"""Exact matrices, against a separate program, quadrature of the values, and sampling."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
from support import DATA, assert_close, assert_matrices_agree, gauss_grid

import pyshapes
from pyshapes import block_matrix, block_weights, ecg, trap

LITHIUM = json.loads((DATA / "lithium_blocks.json").read_text())
UNEVEN = (0.4, 0.53, 0.71)
TILT = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3


def with_charge(psi, charge):
    return ecg.GaussianExpansion(psi.matrices, psi.shifts, psi.coefficients, charge=charge)


def random_expansion(seed, shift=1.0, terms=3):
    random = np.random.default_rng(seed)
    factors = random.normal(0, 0.4, (terms, 3, 3))
    matrices = factors @ factors.swapaxes(1, 2) + 0.3 * np.eye(3)
    return ecg.GaussianExpansion(
        matrices, random.normal(0, shift, (terms, 3)), random.normal(size=terms)
    )


@pytest.mark.parametrize("terms", [9, 41])
def test_lithium_between_blocks(terms):
    expected = {name: np.array(rows) for name, rows in LITHIUM[str(terms)].items()}
    expected["potential"] = expected["nuclear"] + expected["repulsion"]
    expected["hamiltonian"] = expected["potential"] + expected["kinetic"]
    psi = ecg.lithium(terms)
    for name in ("overlap", "kinetic", "potential", "hamiltonian"):
        matrix = block_matrix(psi, name)
        assert matrix.method == "exact" and matrix.errors.max() < 1e-9
        assert matrix.values == pytest.approx(expected[name], abs=2e-10)
        assert np.array_equal(matrix.allowed, expected[name] != 0)
    repulsion = block_matrix(with_charge(psi, 0), "potential")
    assert repulsion.values == pytest.approx(expected["repulsion"], abs=2e-10)


def test_the_five_blocks_of_the_paper():
    five = [2, 4, 7, 9, 10]
    reference = {name: np.array(rows)[np.ix_(five, five)] for name, rows in LITHIUM["41"].items()}
    energy = sum(reference[name].sum() for name in ("kinetic", "nuclear", "repulsion"))
    matrix = block_matrix(ecg.lithium(41), "hamiltonian")
    assert matrix.within(five) == pytest.approx(energy / reference["overlap"].sum(), abs=1e-8)
    assert matrix.within(range(11)) == pytest.approx(matrix.total, abs=1e-12)
    assert matrix.within("Δ_z") == pytest.approx(matrix.normalized[2, 2], abs=1e-12)
    assert block_matrix(ecg.lithium(41), "overlap").normalized == pytest.approx(np.eye(11))


@pytest.mark.parametrize("shift", [1e-5, 0.3, 6])
@pytest.mark.parametrize("axes", [None, TILT])
def test_totals_are_the_observables(shift, axes):
    psi = with_charge(random_expansion(1, shift), 4.5)
    observed = psi.observables(extended=True)
    for name, value in (("kinetic", observed.kinetic), ("hamiltonian", observed.energy)):
        matrix = block_matrix(psi, name, axes=axes)
        assert abs(matrix.total - value) <= matrix.total_error < 1e-8
    overlap = block_matrix(psi, "overlap", axes=axes).values
    assert overlap.diagonal() == pytest.approx(block_weights(psi, axes=axes).weights, abs=1e-11)


@pytest.mark.long
@pytest.mark.parametrize(
    ("operator", "axes"), [("hamiltonian", TILT), ("xxzz", None), ("xz", TILT), ("zz", TILT)]
)
def test_two_expansions_against_sampling(operator, axes):
    bra, ket = random_expansion(2), random_expansion(2) + 0.7 * random_expansion(3)
    exact = block_matrix(bra, operator, ket, axes=axes)
    assert_matrices_agree(block_matrix(bra, operator, ket, axes=axes, samples=12_000), exact)
    assert_close(block_matrix(ket, operator, bra, axes=axes).values, exact.values.T)


def test_terms_that_nearly_cancel():
    """A difference quotient is a smooth function, though its terms are 10⁵ times larger."""
    psi = random_expansion(4)

    def slope(step):
        return ecg.GaussianExpansion(psi.matrices * (1 + step), psi.shifts, psi.coefficients) - psi

    matrix = block_matrix(slope(1e-5), "hamiltonian")
    assert matrix.total_error < 1e-4
    assert matrix.values == pytest.approx(block_matrix(slope(1e-4), "hamiltonian").values, abs=1e-3)
    assert abs(matrix.total - slope(1e-5).energy()) < matrix.total_error


def test_sums_of_expansions(random):
    psi, phi, r = ecg.lithium(9), ecg.lithium(13), random.normal(size=(5, 3, 3))
    total = np.float64(2) * psi - phi / 4 + (-psi) * 0.5
    assert len(total) == 22 and block_weights(total).method == "exact"
    assert_close(total(r), 1.5 * psi(r) - 0.25 * phi(r))
    assert_close(sum([psi, phi])(r), psi(r) + phi(r))
    overlap = block_matrix(psi, "overlap", phi).total
    assert (psi + phi).norm() ** 2 == pytest.approx(2 + 2 * overlap, abs=1e-11)
    with pytest.raises(TypeError, match="real factors only"):
        1j * psi
    with pytest.raises(ValueError, match="charges 3 and 4"):
        psi + with_charge(phi, 4)
    with pytest.raises(pyshapes.WaveFunctionError, match="is zero"):
        block_matrix(psi - psi, "overlap")


def test_an_expansion_remembers_its_charge(tmp_path):
    ion = ecg.optimize(3, charge=4, effort=0.2)
    ion.save(tmp_path / "ion.ecg")
    for same in (pyshapes.load(tmp_path / "ion.ecg"), pickle.loads(pickle.dumps(ion)), 2 * ion):
        assert same.energy() == pytest.approx(ion.energy(4)) and same.energy() < -9.5
    assert block_matrix(tmp_path / "ion.ecg", "hamiltonian").total == pytest.approx(ion.energy(4))
    ecg.lithium(9).save(tmp_path / "lithium.ecg")  # which older releases must still read
    assert (tmp_path / "lithium.ecg").read_text().startswith("pyshapes-ecg 1\n")


@cache
def spectrum_of(spins, dimensions, quanta):
    keywords = {"interaction": trap.gaussian(1.5), "strength": 9, "quanta": quanta, "count": 4}
    return trap.spectrum(UNEVEN[:dimensions], spins=spins, **keywords)


def two_sums(case):
    """Complex ones, each over several parities."""
    a, b, c, d = spectrum_of(*case)
    return a + (0.3 + 0.8j) * b - 0.5 * d, 2j * c + b - 0.7 * a


def by_quadrature(bra, operator, ket, nodes):
    """From the states' values alone. `operator` takes the positions and a function of them."""
    r, weights = gauss_grid(bra.particles, bra.trap.omega, nodes)

    def parts(state):
        def at(r):
            values = state(pyshapes.orbit(r, spins=state.spins))
            return pyshapes.block_components(values, spins=state.spins)

        return at, np.sqrt(weights @ abs(state(r)) ** 2)

    (left, left_norm), (right, right_norm) = parts(bra), parts(ket)
    return (left(r).conj().T * weights) @ operator(r, right) / left_norm / right_norm


SMALL = [((3, 0), 2, 4), ((2, 1), 2, 2), ((2, 0), 3, 3), ((2, 2), 1, 5), ((1, 1), 3, 2)]


@pytest.mark.parametrize("case", SMALL, ids=str)
def test_moments_of_a_trap_against_quadrature(case):
    bra, ket = two_sums(case)
    words = [word for word in ("xx", "xxx", "xy", "xyy", "xyz") if set(word) <= {*"xyz"[: case[1]]}]
    for word in words:

        def moment(r, function, word=word):
            return r[..., ["xyz".index(a) for a in word]].prod(axis=2).sum(axis=1)[
                :, None
            ] * function(r)

        matrix = block_matrix(bra, word, ket)
        assert matrix.method == "exact"
        expected = by_quadrature(bra, moment, ket, case[2] + 2)
        assert matrix.values == pytest.approx(expected, abs=1e-11), word
    expected = by_quadrature(bra, lambda r, function: function(r), ket, case[2] + 1)
    assert block_matrix(bra, "overlap", ket).values == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("case", SMALL[1:4], ids=str)
def test_the_kinetic_energy_of_a_trap_against_quadrature(case):
    def kinetic(r, function):
        steps = 1e-3 * np.eye(r[0].size).reshape(-1, *r.shape[1:])
        around = sum(function(r + step) + function(r - step) for step in steps)
        return (2 * len(steps) * function(r) - around) / 2e-6

    bra, ket = two_sums(case)
    expected = by_quadrature(bra, kinetic, ket, case[2] + 2)
    assert block_matrix(bra, "kinetic", ket).values == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("case", [((3, 0), 3, 5), ((2, 1), 2, 4), ((4, 0), 2, 7)], ids=str)
def test_the_hamiltonian_of_a_trap(case):
    spectrum = spectrum_of(*case)
    for state, energy in zip(spectrum, spectrum.energies, strict=True):
        matrix = block_matrix(state, "hamiltonian")
        assert matrix.values.sum(axis=1) == pytest.approx(energy * matrix.bra_weights, abs=1e-6)
    bra, ket = two_sums(case)
    exact = block_matrix(bra, "potential", ket)
    assert_matrices_agree(block_matrix(bra, "potential", ket, samples=6000), exact)


def test_the_largest_systems_obey_the_virial_theorem():
    """A harmonic interaction, whose basis has other frequencies than its centre of mass."""
    for spins in [(5, 0), (3, 3), (4, 1)]:
        spectrum = trap.spectrum([1, 1.3], spins=spins, interaction="harmonic", count=1)
        kinetic = block_matrix(spectrum[0], "kinetic")
        assert kinetic.total == pytest.approx(spectrum.energies[0] / 2, abs=1e-10)
        assert "never changes a block" in block_matrix(spectrum[0], "hamiltonian").rules[0]


def test_states_of_other_bases_and_interactions():
    """The best state within some blocks has a lower energy than the true state's part in them."""
    blocks = ["A_xy", "Δ_x"]
    whole = trap.spectrum(UNEVEN, count=1, quanta=10)[0]
    head = trap.spectrum(UNEVEN, blocks=blocks, count=1, quanta=10)
    matrix = block_matrix(whole, "hamiltonian")
    assert matrix.total < head.energies[0] < matrix.within(blocks) < head.energies[0] + 1e-4
    part = block_matrix(pyshapes.project(whole, blocks), "hamiltonian")
    assert part.total == pytest.approx(matrix.within(blocks), abs=1e-12)
    assert np.isnan(part.normalized[3, 3]) and part.values[3, 3] == 0

    free = trap.spectrum(UNEVEN, strength=0, count=1, quanta=4)[0]
    exact = block_matrix(free, "zz", head[0])
    assert exact.method == "exact"
    assert_matrices_agree(block_matrix(free, "zz", head[0], samples=4000), exact)
    with pytest.raises(pyshapes.WaveFunctionError, match="different potentials"):
        block_matrix(free, "hamiltonian", whole)
    with pytest.raises(ValueError, match="only states of one trap"):
        free + whole


def test_renamed_and_tilted_axes_of_a_trap():
    bra, ket = two_sums(((3, 0), 2, 4))
    axes = [[0, -1], [1, 0]]
    exact = block_matrix(bra, "xyy", ket, axes=axes)
    assert exact.total == pytest.approx(-block_matrix(bra, "xxy", ket).total, abs=1e-12)
    assert_matrices_agree(block_matrix(bra, "xyy", ket, axes=axes, samples=30_000), exact)

    # Tilted, even a trap without interaction ties the axes together.
    free = trap.spectrum([0.3, 1.5], strength=0, count=1)
    tilted = block_matrix(free[0], "hamiltonian", axes=[[0.6, 0.8], [-0.8, 0.6]], samples=2000)
    assert tilted.total == pytest.approx(free.energies[0], abs=1e-3)
    assert (abs(np.triu(tilted.values, 1)) > 10 * tilted.errors).any()


def test_a_sum_of_trap_states_stays_exact(random):
    case = ((3, 0), 2, 4)
    a, b, _, d = spectrum_of(*case)
    total = pickle.loads(pickle.dumps(two_sums(case)[0]))
    r = random.normal(size=(4, 3, 2))
    assert_close(total(r), a(r) + (0.3 + 0.8j) * b(r) - 0.5 * d(r))
    assert total.norm() ** 2 == pytest.approx(1.98)
    expected = by_quadrature(total, lambda r, function: function(r), total, 5).diagonal().real
    for scale in (1, 1e-200, 1e200j):
        assert block_weights(scale * total).weights == pytest.approx(expected, abs=1e-12)
    pairs = block_weights(total, reduced=2)
    sampled = block_weights(total, reduced=2, samples=4000)
    assert (
        pairs.method == "exact"
        and (abs(pairs.weights - sampled.weights) < 5 * sampled.errors).all()
    )

    others, weights = gauss_grid(2, total.trap.omega, 6)
    point = np.array([0.7, -0.4])
    held = np.insert(others, 0, point, axis=1)
    rho = pyshapes.electron_density(total, [point, -point])
    assert rho.values[0] == pytest.approx(3 * weights @ abs(total(held)) ** 2 / 1.98, rel=1e-11)
    assert abs(rho.values[0] / rho.values[1] - 1) > 0.01  # the parities interfere
    phi = pyshapes.decompose(total, held)
    densities = pyshapes.bosonic_density(total, range(6), [point])
    assert densities.values[0] == pytest.approx(weights @ abs(phi) ** 2 / 1.98, abs=1e-8)


def test_sums_that_are_no_wave_function():
    a, b, *_ = spectrum_of((3, 0), 2, 4)
    assert block_weights(0 * a + b).weights == pytest.approx(block_weights(b).weights)
    for zero in (0 * a, a - a, (0.1 * a + 0.2 * a) - 0.3 * a):
        with pytest.raises(pyshapes.WaveFunctionError, match="is zero, or lost in rounding"):
            block_weights(zero)
    faint = block_matrix((a + 1e-9 * b) - a, "xx")
    assert abs(faint.total - block_matrix(b, "xx").total) <= faint.total_error < 1e-2
    with pytest.raises(ValueError, match="must be finite"):
        np.nan * a
    for other in (1, ecg.lithium(9)):
        with pytest.raises(TypeError):
            a + other
    with pytest.raises(TypeError):
        a * b


@pytest.mark.parametrize(
    ("operator", "ket", "reason"),
    [
        ("kinetic", 0, "never changes a block"),
        ("zz", 0, "never changes a block"),
        ("yz", 2, "keeps the symmetry along x"),
        ("hamiltonian", 0, "a term for a pair"),
        ("xy", 0, "the parities of the states"),
        ("y", 1, "only the centre of mass"),
    ],
)
def test_forbidden_elements_are_zero_and_explained(operator, ket, reason):
    dot = trap.spectrum(UNEVEN, count=3, quanta=8)
    matrix = block_matrix(dot, operator, root=0, ket_root=ket)
    assert reason in " ".join(str(matrix).split())
    forbidden = ~matrix.allowed
    assert (
        forbidden.any()
        and not matrix.values[forbidden].any()
        and not matrix.errors[forbidden].any()
    )


def test_the_rules_of_a_pair():
    """Exchanging x alone keeps a pair's distance, so a pair that is odd along x stays so."""
    system = pyshapes.system(4)
    state = trap.spectrum(UNEVEN, particles=4, count=1, quanta=5)[0]
    allowed = block_matrix(state, "hamiltonian").allowed
    along_x = [block[0] for block in system.partitions]
    signs = [k for k, irrep in enumerate(along_x) if irrep == (1, 1, 1, 1)]
    reached = {along_x[k] for k in np.flatnonzero(allowed[signs].any(axis=0))}
    assert reached == {(1, 1, 1, 1), (2, 1, 1), (2, 2)}
    pair = trap.spectrum(UNEVEN, particles=2, count=1, quanta=5)[0]
    assert np.array_equal(block_matrix(pair, "hamiltonian").allowed, np.eye(4))
