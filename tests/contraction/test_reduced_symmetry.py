"""Reduced weights with flips and halved products, against the same without them."""

from functools import cache

import numpy as np
import pytest
from pyscf import mcscf, scf
from reduced_support import NITROGEN, WATER, solved
from scipy.stats import unitary_group

from pyshapes import from_pyscf
from pyshapes.contraction import blocks, reduced
from pyshapes.contraction.schedules import Scheduler
from pyshapes.kernels.systems import weights_system
from pyshapes.wavefunctions.orbital_states.determinants import Determinants
from pyshapes.wavefunctions.reductions import Reduction

PEROXIDE = "O 0 1.38 0; O 0 -1.38 0; H 1.5 1.7 1; H -1.5 -1.7 1"
STAGGERED = "Li 1 2 .5; Li -1 -2 -.5; H 2 -.4 1.5; H -2 .4 -1.5"


def mixed(psi):
    """The same determinant, in complex orbitals that have no symmetry of their own."""
    orbitals = psi.by_spin[0].primitives
    unitary = unitary_group.rvs(psi.spins[0], random_state=0)
    return Determinants.single([orbitals.combined(unitary)], psi.atoms, "mixed")


STATES = {
    "mirrors": lambda: from_pyscf(solved(NITROGEN, "6-31g")),
    "off the origin": lambda: from_pyscf(solved("O 3 1 2; H 3 2.43 3.11; H 3 -.43 3.11", "6-31g")),
    "half turn": lambda: from_pyscf(solved(PEROXIDE, "sto-3g")),
    "inversion": lambda: from_pyscf(solved(STAGGERED, "sto-3g")),
    "complex": lambda: mixed(from_pyscf(solved(WATER, "6-31g"))),
    "active": lambda: from_pyscf(mcscf.CASCI(solved(WATER, "6-31g"), 4, 4).run()),
    "all active are odd": lambda: from_pyscf(_pi_space()),
}


def _pi_space():
    done = solved(
        "C 0 0 1.26; C 0 0 -1.26; H 0 1.7 2.3; H 0 -1.7 2.3; H 0 1.7 -2.3; H 0 -1.7 -2.3",
        "sto-3g",
        0,
        scf.RHF,
    )
    return mcscf.CASCI(done, 2, 2).run()


@cache
def spin_of(name, size):
    return STATES[name]().spin_states(size)[0]


def contracted(monkeypatch, state, size, target, choose):
    """With the flips that `choose` picks from those on offer, whether they pay or not."""
    taken = []

    def piece(spin, size, active, target):
        offers = reduced._choices_of_flips(spin, size, active, target * reduced.FOR_SYMMETRY)
        taken.append(choose(offers) if active < 2 else ())
        return reduced._Piece(spin, size, active, target, taken[-1])

    monkeypatch.setattr(reduced, "_cheapest_piece", piece)
    reduction = Reduction(size, weights_system((size, 0)))
    workload = reduced.ReducedWorkload([state], reduction, target)
    return Scheduler(workload, target, 4e9).schedule(target).run(), taken[0]


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    ("name", "flips"),
    [
        *[("mirrors", (1, 2, 4)), ("off the origin", (1, 2)), ("half turn", (3,))],
        *[("inversion", (7,)), ("complex", (1, 2)), ("active", (1, 2))],
        ("all active are odd", (1, 2, 4)),
    ],
)
def test_flips_change_no_weight(monkeypatch, name, flips, size):
    state = spin_of(name, size)
    plain, _ = contracted(monkeypatch, state, size, 1e-5, lambda _: ())
    symmetric, taken = contracted(monkeypatch, state, size, 1e-5, next)
    assert taken == flips
    assert symmetric.largest_error <= 1e-5
    assert symmetric.values == pytest.approx(plain.values, abs=1e-5)


@pytest.mark.parametrize("shift", [0.1, 0.01, 0.001])
def test_the_bound_covers_a_mirror_that_is_not_quite_one(monkeypatch, shift):
    state = from_pyscf(solved(f"O 0 0 0; H 0 {1.43 + shift} 1.11; H 0 -1.43 1.11", "6-31g"))
    state = state.spin_states(3)[0]
    plain, _ = contracted(monkeypatch, state, 3, 1e-8, lambda _: ())
    forced, _ = contracted(monkeypatch, state, 3, 1e-8, lambda _: (1, 2))
    gap = abs(forced.values - plain.values).max()
    assert 2e-8 < gap < forced.largest_error < 100 * shift**2
    assert contracted(monkeypatch, state, 3, 1e-6, next)[1] == (1,)


@pytest.mark.parametrize("flips", [(), (1,), (1, 2)])
@pytest.mark.parametrize("name", ["off the origin", "complex"])
def test_halved_products_in_narrow_bands(monkeypatch, name, flips):
    state = spin_of(name, 3)
    with monkeypatch.context() as whole:
        whole.setattr(blocks, "_is_by_bands", lambda *_: False)
        expected, _ = contracted(whole, state, 3, 1e-4, lambda _: flips)
    halved, calls = blocks._mirrored_product, []
    monkeypatch.setattr(blocks, "_BAND", 14)
    monkeypatch.setattr(blocks, "_mirrored_product", lambda *a: calls.append(halved(*a)))
    result, _ = contracted(monkeypatch, state, 3, 1e-4, lambda _: flips)
    assert calls
    np.testing.assert_allclose(result.values, expected.values, atol=1e-13)
