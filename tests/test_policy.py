"""The choice of a method, on made-up plans; and that a new method or format needs only its line."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from support import DATA, oscillator

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError, formats
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.policy import (
    Budget,
    HandOver,
    Method,
    Plan,
    Refusal,
    carry_out,
    choose,
    limited_samples,
    rho_needs_psi,
    shortfall_warnings,
    should_hand_over,
)
from pyshapes.weights import planning


def never():
    pytest.fail("choosing must run nothing")


def exact(error=1e-6, seconds=1):
    return Plan("exact", never, error, seconds)


def direct(error, seconds):
    return Plan("direct", never, error, seconds)


NO_EXACT = Refusal("too large to contract", ("pick orbitals",))
SAMPLE, NO_SAMPLE = Plan("sample", never), Refusal("too large to sample", ("pick orbitals",))
ASSISTED, NO_HELP = Plan("assisted", never), Refusal("nothing nearby")


def table(*offers):
    kinds = "exact", "assisted", "sample"
    if len(offers) == 2:
        kinds = "exact", "direct"
    return [Method(kind, lambda *_, o=offer: o) for kind, offer in zip(kinds, offers, strict=True)]


@pytest.mark.parametrize(
    ("keywords", "offers", "chosen"),
    [
        ({}, (exact(), ASSISTED, SAMPLE), "exact"),
        ({}, (NO_EXACT, ASSISTED, SAMPLE), "assisted"),
        ({}, (NO_EXACT, NO_HELP, SAMPLE), "sample"),
        # A loose bound loses to sampling, unless it is all that was asked or can be had.
        ({}, (exact(2e-3), NO_HELP, SAMPLE), "exact"),
        ({}, (exact(3e-3), NO_HELP, SAMPLE), "sample"),
        ({"target_error": 1e-2}, (exact(3e-3), NO_HELP, SAMPLE), "exact"),
        ({}, (exact(0.1), NO_HELP, NO_SAMPLE), "exact"),
        ({"method": "exact"}, (exact(0.1), ASSISTED, SAMPLE), "exact"),
        # So does a slow one, for a target that sampling reaches with ease.
        ({"target_error": 2e-3}, (exact(1e-3, 61), NO_HELP, SAMPLE), "sample"),
        ({"target_error": 2e-3}, (exact(1e-3, 60), NO_HELP, SAMPLE), "exact"),
        ({"target_error": 1e-3}, (exact(1e-3, 500), NO_HELP, SAMPLE), "exact"),
        ({"target_error": 2e-3}, (exact(1e-3, 500), NO_HELP, NO_SAMPLE), "exact"),
        # A method that cannot foretell its cost, as for densities, is taken at its word.
        ({"target_error": 0.1}, (exact(math.nan, math.nan), NO_HELP, SAMPLE), "exact"),
        # A sampler that foretells its error and its time competes on both.
        ({}, (exact(1e-4, 60), direct(5e-4, 10)), "exact"),
        ({}, (exact(1e-3, 60), direct(5e-4, 10)), "direct"),
        ({"target_error": 1e-3}, (exact(1e-3, 9), direct(1e-3, 1)), "exact"),
        ({"target_error": 1e-3}, (exact(1e-3, 50), direct(1e-3, 30)), "exact"),
        ({"target_error": 1e-3}, (exact(1e-3, 500), direct(1e-3, 30)), "direct"),
        ({"target_error": 1e-6}, (exact(2e-4, 600), direct(1e-4, 600)), "exact"),
        ({"target_error": 1e-6}, (exact(4e-4, 600), direct(1e-4, 600)), "direct"),
        ({"method": "sample"}, (exact(), direct(1e-3, 10)), "direct"),
        # The keywords of sampling ask for it.
        ({"samples": 100}, (exact(), ASSISTED, SAMPLE), "assisted"),
        ({"chains": 64}, (exact(), NO_HELP, SAMPLE), "sample"),
        ({"start": np.eye(3)}, (exact(), NO_HELP, SAMPLE), "sample"),
        ({"walkers": np.eye(3)}, (exact(), NO_HELP, SAMPLE), "sample"),
        ({"nearby": "a.molden"}, (exact(), ASSISTED, SAMPLE), "assisted"),
        ({"method": "sample"}, (exact(), ASSISTED, SAMPLE), "sample"),
        ({"method": "sample", "nearby": "a.molden"}, (exact(), ASSISTED, SAMPLE), "assisted"),
    ],
)
def test_the_choice(keywords, offers, chosen):
    plan = choose(table(*offers), None, Options(**keywords))
    assert (plan.name, plan.warnings) == (chosen, ())


@pytest.mark.parametrize(
    ("keywords", "offers", "message"),
    [
        ({}, (NO_EXACT, NO_HELP, NO_SAMPLE), "contract. Also, too large to sample; pick orbitals$"),
        ({"method": "exact"}, (NO_EXACT, NO_HELP, SAMPLE), 'orbitals; or use method="sample"'),
        ({"method": "exact"}, (NO_EXACT, NO_HELP, NO_SAMPLE), "sample; pick orbitals$"),
        ({"samples": 9}, (exact(), NO_HELP, NO_SAMPLE), "sample; leave out .* exact answer; or"),
        ({"method": "sample"}, (NO_EXACT, NO_HELP, NO_SAMPLE), "^too large to sample; pick"),
    ],
)
def test_a_refusal_offers_another_method_only_if_that_would_answer(keywords, offers, message):
    with pytest.raises(WaveFunctionError, match=message):
        carry_out(choose(table(*offers), None, Options(**keywords)))


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, (1e-6, 60, 4e9, False, True)),
        ({"target_error": 1e-4, "memory": 1e8}, (1e-4, 600, 1e8, False, True)),
        ({"method": "exact"}, (1e-6, 60, 4e9, False, False)),
        ({"method": "exact", "target_error": 1e-4}, (1e-4, 86_400, 4e9, True, False)),
    ],
)
def test_the_budget(keywords, expected):
    spy = Method("exact", lambda _, budget: Plan("spy", lambda: budget))
    budget = choose([spy, *table(NO_EXACT, NO_HELP, SAMPLE)], None, Options(**keywords)).run()
    limits = budget.error, budget.seconds, budget.memory, budget.is_strict
    assert (*limits, budget.rival is SAMPLE) == expected


def test_a_missed_target_is_announced_before_the_run():
    assert not shortfall_warnings(1e-5, Budget())
    assert not shortfall_warnings(1e-5, Budget(target=1e-5))
    plan = Plan("exact", never, warnings=shortfall_warnings(1e-5, Budget(target=1e-8)))
    with pytest.raises(AccuracyWarning, match="bound will be 1.0e-05, short of the target"):
        carry_out(plan)  # the tests turn warnings into errors


@pytest.mark.parametrize(
    ("target", "rival", "orbit", "prospect", "hands_over"),
    [
        (1e-6, SAMPLE, 36, 1e-3, False),
        (1e-6, SAMPLE, 36, 3e-3, True),
        (2e-3, SAMPLE, 36, 1e-9, True),  # sampling meets this target at once
        (1e-6, SAMPLE, 576, 2e-2, True),
        (1e-6, SAMPLE, 14_400, 0.1, False),
        (1e-6, None, 36, 0.1, False),
        (1e-6, direct(5e-4, 10), 36, 1e-3, True),
        (1e-6, direct(5e-4, 10), 36, 1e-4, False),
        (1e-6, direct(1e-6, 1e4), 36, 1e-3, False),
    ],
)
def test_when_an_average_yields_to_sampling(target, rival, orbit, prospect, hands_over):
    assert should_hand_over(Budget(target, rival=rival), orbit, prospect) == hands_over


def test_exact_methods_are_not_priced_where_samples_are_wanted():
    methods = [Method("exact", lambda *_: never()), Method("sample", lambda *_: SAMPLE)]
    assert choose(methods, None, Options(samples=100)) is SAMPLE


def test_independent_samples_yield_only_to_the_keywords_of_chains():
    methods = [*table(NO_EXACT, direct(1e-3, 10)), Method("sample", lambda *_: SAMPLE)]
    assert choose(methods, None, Options(samples=100)).name == "direct"
    assert choose(methods, None, Options(chains=64)).name == "sample"
    methods = [*table(NO_EXACT, direct(1e-9, 1e6)), Method("sample", lambda *_: SAMPLE)]
    assert "the limit is a day" in str(choose(methods, None, Options(method="sample")))


@pytest.mark.parametrize(
    ("keywords", "offer", "chosen"),
    [({}, exact(), "exact"), ({}, NO_EXACT, "sample"), ({"method": "sample"}, exact(), "sample")],
)
def test_samples_that_are_meant_for_something_else(keywords, offer, chosen):
    options = Options(samples=100, **keywords)
    assert choose(table(offer, NO_HELP, SAMPLE), None, options, prefer_exact=True).name == chosen


@pytest.mark.parametrize("keywords", [{}, {"samples": 100}])
def test_plans_that_hand_over_end_in_plain_sampling(keywords):
    def hand_over():
        raise HandOver

    def within_a_wrapper():
        return carry_out(Plan("inner", hand_over))

    offers = Plan("exact", hand_over), Plan("assisted", within_a_wrapper), Plan("sample", lambda: 7)
    assert carry_out(choose(table(*offers), None, Options(**keywords))) == 7


@pytest.mark.parametrize(
    ("budget", "limit"),
    [
        (Budget(seconds=100), None),
        (Budget(seconds=10), 21),
        (Budget(seconds=10, is_strict=True), None),
        (Budget(seconds=10, samples=500), 500),
    ],
)
def test_samples_are_limited_by_time_unless_the_user_insists(budget, limit):
    assert limited_samples(budget, likely=100, seconds_each=0.5) == limit


def test_when_rho_of_orbitals_is_sampled():
    assert not rho_needs_psi(Options(), never)
    assert rho_needs_psi(Options(method="sample"), never)
    assert rho_needs_psi(Options(samples=64), lambda: True)
    assert not rho_needs_psi(Options(samples=64), lambda: False)


def test_a_new_method_gets_every_kind_of_axes(monkeypatch):
    """It knows that the orbitals 1, u and v of a trap lie in the blocks of u × v, and no more."""

    def in_a_plane(problem, budget):
        normal = problem.state(np.eye(3)[[[0, 1, 2], [1, 2, 0], [2, 0, 1]]] * [[0], [1], [1]])
        weights = np.square(normal) @ np.eye(11)[[9, 7, 5]] / np.square(normal).sum()
        return Plan("in a plane", lambda: Estimate(weights, np.zeros(11)), 0, 0)

    monkeypatch.setattr(planning, "METHODS", (Method("exact", in_a_plane), *planning.METHODS))
    tilt = [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]]
    for axes, shares in [(None, [0, 0, 1]), (tilt, [0.64, 0, 0.36]), ("average", [1 / 3] * 3)]:
        result = pyshapes.block_weights(oscillator, axes=axes)
        assert result.method == "exact"
        assert result.weights[[9, 7, 5]] == pytest.approx(shares, abs=1e-12)
    result = pyshapes.block_weights(oscillator, axes="principal")
    assert result["A_yz"] == pytest.approx(1) and "changed no weight" in str(result)


def test_a_new_format_needs_one_line(monkeypatch, tmp_path):
    molden = DATA / "li_rohf_ccpvtz.molden"
    (path := tmp_path / "a.txt").write_text("a title\n  see also lithium\n")
    every_name = (
        "not a Molden, .* MKL, CASINO, ORCA JSON, TREXIO, OpenMolcas HDF5 or PySCF checkpoint file"
    )
    with pytest.raises(WaveFunctionError, match=every_name):
        pyshapes.load(path)
    link = SimpleNamespace(NAME="link", SIGNATURE="SEE ALSO", read=lambda *_: formats.read(molden))
    monkeypatch.setattr(formats, "TEXT_FORMATS", (*formats.TEXT_FORMATS, link))
    assert pyshapes.load(path)(np.eye(3)) == pyshapes.load(molden)(np.eye(3))


def test_so_does_a_binary_one(monkeypatch, tmp_path):
    (path := tmp_path / "a.bin").write_bytes(b"\0\1\2")
    lithium = formats.read(DATA / "li_rohf_ccpvtz.molden")
    zeros = SimpleNamespace(recognises=lambda p: p.read_bytes()[0] == 0, read=lambda *_: lithium)
    monkeypatch.setattr(formats, "BINARY_FORMATS", (*formats.BINARY_FORMATS, zeros))
    assert pyshapes.load(path).spins == (3, 0)


@pytest.mark.filterwarnings("ignore:a few samples dominate")
def test_a_sheet_weighs_an_expansion_exactly_in_its_own_axes():
    psi, tilt = pyshapes.ecg.lithium(9), [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]]
    on = pyshapes.grid(1, [2, 1, 1], centre=0.3)
    weights = pyshapes.density_sheet(psi, on, shapes=[35], axes=tilt, samples=256).weights
    assert weights.method == "exact" and weights.axes == pytest.approx(np.array(tilt))
    assert weights.weights == pytest.approx(pyshapes.block_weights(psi, axes=tilt).weights)


def test_the_control_variate_keeps_to_the_memory():
    molden = DATA / "li_rohf_ccpvtz.molden"
    for memory, serves in [(4e9, True), (10, False)]:
        result = pyshapes.block_weights(molden, nearby=molden, samples=2000, memory=memory)
        assert ("control variate" in str(result)) == serves
