"""The exact method on real atoms and molecules, and its limits."""

import json
import re
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from multiprocessing import get_context

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from support import DATA, assert_agrees, schedule

import pyshapes
from pyshapes.contraction import programs
from pyshapes.kernels.labels import ordered_blocks
from pyshapes.orbitals.primitives import Primitives
from pyshapes.policy import Budget
from pyshapes.wavefunctions.orbital_states.determinants import Determinants
from pyshapes.weights.methods.contraction import schedule_within

REFERENCE = json.loads((DATA / "contraction" / "exact_weights.json").read_text())
WATER = "O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11"
TILT = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def mean_field(atom, basis, spin=0, occupied=None):
    molecule = gto.M(atom=atom, basis=basis, spin=spin, unit="bohr", verbose=0)
    if occupied is None:
        return scf.HF(molecule).run(conv_tol=1e-12)
    calculation = scf.ROHF(molecule.build(symmetry="D2h"))
    calculation.irrep_nelec = {name: (count, 0) for name, count in occupied.items()}
    return calculation.run(conv_tol=1e-12)


@cache
def state(name):
    if name == "li_rohf_ccpvtz":
        return pyshapes.load(DATA / f"{name}.molden")
    if name == "water":
        return pyshapes.from_pyscf(mean_field(WATER, "cc-pvdz"))
    if name == "be_quintet":
        occupied = dict.fromkeys(["Ag", "B1u", "B2u", "B3u"], 1)
        return pyshapes.from_pyscf(mean_field("Be", "cc-pvtz", 4, occupied))
    lithium = mean_field("Li", "cc-pvdz", 3, {"Ag": 2, "B1u": 1})
    if name == "li_rohf_ccpvdz":
        return pyshapes.from_pyscf(lithium)
    solver = fci.FCI(lithium).run(wfnsym="B1u", conv_tol=1e-13)
    return pyshapes.from_pyscf(solver, mo_coeff=lithium.mo_coeff)


def listed(name):
    labels = [
        "".join(f"[{''.join(map(str, irrep))}]" for irrep in block)
        for block in ordered_blocks(state(name).spins[0], 3)
    ]
    return np.array([REFERENCE[name]["weights"][label] for label in labels])


def exact(psi, target):
    whole, *by_spin = schedule(psi, target).run().whole_then_spins
    return *whole, by_spin


@pytest.mark.parametrize(
    ("name", "target", "scf_noise"),
    [
        ("li_rohf_ccpvtz", 1e-11, 1e-12),
        ("li_rohf_ccpvdz", 1e-8, 1e-7),
        ("li_fci_ccpvdz", 1e-7, 1e-7),
        ("be_quintet", 1e-8, 1e-7),
        ("water", 1e-5, 1e-7),
    ],
)
def test_references(name, target, scf_noise):
    *_, ((weights, errors), *_) = exact(state(name), target)
    assert errors.max() <= target
    assert (listed(name) - weights <= errors + scf_noise).all()
    assert (weights - listed(name) <= REFERENCE[name]["lost_norm"] + scf_noise).all()


def test_the_bound_is_the_norm_that_is_missing():
    for digits in range(1, 11):
        weights, errors, _ = exact(state("li_rohf_ccpvtz"), 10.0**-digits)
        shortfall = listed("li_rohf_ccpvtz") - weights
        assert shortfall.min() > -3e-12 and errors[0] <= 10.0**-digits
        assert shortfall.sum() == pytest.approx(errors[0], abs=5e-12)


def test_a_closed_shell_costs_one_spin():
    water = state("water")
    planned = schedule(water, 1e-2)
    (weights, errors), up, down = planned.run().whole_then_spins
    assert len(planned.work) == 1 and np.array_equal(up[0], down[0])
    assert weights == pytest.approx(np.outer(up[0], down[0]).ravel())
    assert up[1][0] < errors[0] <= 1e-2


@pytest.mark.parametrize("correlated", [False, True])
def test_against_sampling(correlated):
    calculation = mean_field(
        "Li 0 0 0; H 2 1.5 -1", "6-31g*" if correlated else "cc-pvdz", 2 * (not correlated)
    )
    psi = pyshapes.from_pyscf(mcscf.CASCI(calculation, 5, 4).run() if correlated else calculation)
    sampled = pyshapes.block_weights(lambda r: psi(r), spins=psi.spins, samples=10_000)
    assert_agrees(sampled, exact(psi, 1e-5)[0])


def test_a_spherical_state_can_be_turned():
    upright, turned = (exact(state("be_quintet").turned(axes), 1e-4) for axes in (np.eye(3), TILT))
    assert turned[0] == pytest.approx(upright[0], abs=1e-4)


def test_half_turns_are_used_where_they_pay():
    corners = "; ".join(f"H {x} {y} {x * y / 1.2}" for x in (1.2, -1.2) for y in (1.2, -1.2))
    methane = pyshapes.from_pyscf(mean_field(f"C 0 0 0; {corners}", "sto-3g"))
    assert schedule(methane, 1e-4).workload.factors[0].state.flips == (3, 5)
    assert schedule(state("li_fci_ccpvdz").turned(TILT), 1e-6).workload.factors[0].state.flips == ()


def test_far_from_the_origin():
    (own,) = (spin.primitives for spin in state("li_rohf_ccpvtz").by_spin)
    moved = Primitives(own.centres + [3e5, -7e6, 0.1], own.exponents, own.powers, own.coefficients)
    weights, *_ = exact(Determinants.single([moved], [], ""), 1e-10)
    assert weights == pytest.approx(listed("li_rohf_ccpvtz"), abs=1e-10)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_any_unit_of_length(scale):
    (own,) = (spin.primitives for spin in state("li_rohf_ccpvtz").by_spin)
    factors = scale ** -own.powers.sum(axis=1, keepdims=True)
    scaled = Primitives(
        own.centres, own.exponents / scale**2, own.powers, own.coefficients * factors
    )
    weights, *_ = exact(Determinants.single([scaled], [], ""), 1e-10)
    assert weights == pytest.approx(listed("li_rohf_ccpvtz"), abs=1e-10)


def test_atoms_that_are_far_apart():
    """No overlap but the plain one is left, so a block's weight is its share of the 36 shapes."""
    atoms = "H 0 0 0; H 200 300 -400; H -500 100 900"
    psi = pyshapes.from_pyscf(mean_field(atoms, "aug-cc-pvdz", 3))
    assert exact(psi, 1e-4)[0] == pytest.approx(
        np.bincount(pyshapes.system().blocks) / 36, abs=1e-4
    )


def test_rounding_of_nearly_dependent_orbitals_is_in_the_bound():
    """Close s Gaussians span 1, x and y up to the square of their distance."""
    centres = 3e-4 * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
    differences = np.array([[1, 0, 0, 0, 0], [0, 1, -1, 0, 0], [0, 0, 0, 1, -1]], float).T
    psi = Determinants.single(
        [Primitives(centres, np.ones(5), np.zeros((5, 3), int), differences)], [], ""
    )
    weights, errors = schedule(psi, 1e-12, seconds=10).run().whole_then_spins[0]
    assert 1e-10 < errors[0] < 1e-6 and (abs(weights - np.eye(11)[5]) <= errors).all()
    offered = re.search(r"rounding limits.*bound of (\S+);", str(schedule(psi, 1e-12)))[1]
    assert schedule(psi, float(offered)).bound <= float(offered)


@pytest.mark.parametrize("name", ["water", "li_fci_ccpvdz"])
def test_workers_and_executors_change_nothing(name):
    planned = schedule(state(name), 1e-4 if name == "water" else 1e-6)
    alone = planned.run(workers=1).values
    assert np.array_equal(planned.run(workers=3).values, alone)
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(planned.run(executor).values, alone)


def test_tasks_travel_to_other_processes():
    planned = schedule(state("be_quintet"), 1e-6)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert planned.run(executor).values == pytest.approx(planned.run().values, abs=1e-14)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_stops_the_work(monkeypatch, workers):
    planned, calls, multiply = schedule(state("li_fci_ccpvdz"), 1e-7), [], programs.multiply

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return multiply(*arguments)

    monkeypatch.setattr(programs, "multiply", interrupted)
    with pytest.raises(KeyboardInterrupt):
        planned.run(workers=workers)
    assert len(calls) < 7 * 8


def test_progress(capsys):
    schedule(state("li_rohf_ccpvtz"), 1e-6).run(progress=True)
    assert "Contracting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "memory"), [("water", 4e9), ("water", 4e7), ("li_fci_ccpvdz", 3e7)]
)
def test_the_estimate_of_memory(name, memory):
    planned = schedule(state(name), 1e-4 if name == "water" else 1e-6, memory=memory)
    tracemalloc.start()
    planned.run(workers=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert planned.bytes <= memory and 0.7 * planned.bytes < peak < 1.1 * planned.bytes + 3e6


def test_a_refusal_names_a_bound_that_fits():
    tilted = state("water").turned(TILT)
    refusal = str(schedule(tilted, 1e-6, memory=1e8))
    offered = float(re.search(r"GB; target_error=(\S+) would fit.*orbitals=", refusal)[1])
    assert offered < 0.1 and schedule(tilted, offered, memory=1e8).bytes <= 1e8
    assert "no useful bound" in str(schedule(tilted, 1e-6, memory=10))


def test_a_limit_of_time_loosens_the_bound():
    tilted = state("water").turned(TILT)
    full, hurried = schedule(tilted, 1e-8), schedule(tilted, 1e-8, seconds=5)
    assert 2.5 < hurried.seconds <= 5 < full.seconds and hurried.bound > 1e-8 >= full.bound
    assert 1e-7 < schedule_within(state("water"), Budget()).bound <= 1e-6


def test_too_many_electrons():
    with pytest.raises(ValueError, match="7 up and 7 down.*orbitals="):
        pyshapes.block_weights(mean_field("N 0 0 0; N 0 0 2.1", "sto-3g"))
    with pytest.raises(ValueError, match="5 electrons of one spin.*too large to sample.*orbitals="):
        pyshapes.block_weights(mcscf.CASCI(mean_field(WATER, "sto-3g"), 4, 4).run())
    with pytest.raises(ValueError, match='4 electrons of one spin.*method="sample"'):
        pyshapes.block_weights(
            mcscf.CASCI(mean_field("Be", "6-31g", 4), 6, 4).run(), method="exact"
        )


@pytest.mark.parametrize("target", [0, -1e-3, np.nan, "small"])
def test_bad_targets(target):
    with pytest.raises(ValueError, match="target_error must be"):
        pyshapes.block_weights(state("li_rohf_ccpvtz"), target_error=target)
