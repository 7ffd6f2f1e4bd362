"""The sampler, its error bars and its complaints."""

import math
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import permutations
from multiprocessing import get_context

import numpy as np
import pytest
from support import (
    COMPUTED,
    MIXED_WEIGHTS,
    ROOT,
    assert_agrees,
    lopsided,
    mixed,
    oscillator,
    parity,
    run,
    tool,
)

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError, block_weights


def test_the_published_function_to_a_target_error(lithium):
    result = block_weights(lithium, target_error=2e-3)
    assert 1.5e-3 < result.errors.max() <= 2e-3
    assert result.weights.sum() == pytest.approx(1, abs=1e-12)
    assert_agrees(result, **COMPUTED["nader_li"])


@pytest.mark.long
def test_error_bars_cover():
    results = [block_weights(mixed, samples=3000, seed=seed) for seed in range(24)]
    scores = np.array([(r.weights[0] - MIXED_WEIGHTS[0]) / r.errors[0] for r in results])
    assert abs(scores.mean()) < 0.7 and 0.6 < scores.std() < 1.45


@pytest.mark.parametrize(
    ("centre", "scale", "factor"),
    [
        (0, 1e-10, 1),
        (0, 1e6, 1e-200),
        ([40, -25, 10], 1, 1e200j),
        ([3, 0, 0], 0.05, 1),
        (0, [30, 1, 0.1], 1),
    ],
)
def test_the_sampler_finds_position_and_scale(centre, scale, factor):
    assert_agrees(
        block_weights(lambda r: factor * mixed((r - centre) / scale), samples=8000), MIXED_WEIGHTS
    )


def test_a_start_finds_what_the_search_cannot():
    def remote(r):
        return mixed(r - 1e7)

    with pytest.raises(WaveFunctionError, match="start="):
        block_weights(remote)
    assert_agrees(block_weights(remote, start=1e7 + np.eye(3), samples=8000), MIXED_WEIGHTS)


def sign_and_log(r):
    values = mixed(r)
    with np.errstate(divide="ignore"):
        return np.sign(values), np.log(abs(values)) - 5000


@pytest.mark.parametrize(
    "psi",
    [
        pyshapes.from_log(sign_and_log),
        pyshapes.from_log(lambda r: (np.pi * (mixed(r) < 0) + 1, sign_and_log(r)[1]), angle=True),
        lambda r: mixed(r).astype(np.float32),
        lambda r: mixed(np.subtract(r, 1, out=r)),
    ],
    ids=["log", "angle", "float32", "overwrites its input"],
)
def test_calling_conventions(psi):
    assert_agrees(block_weights(psi, samples=8000), MIXED_WEIGHTS)


def test_an_overflow_far_away_does_no_harm():
    def psi(r):
        return (r[0, 0] - r[1, 0]) * math.exp(abs(r[0, 0] - r[1, 0])) * math.exp(-(r * r).sum())

    result = block_weights(pyshapes.from_single(psi), particles=2, dimensions=2, samples=500)
    assert_agrees(result, [1, 0])


def test_one_configuration_at_a_time(random):
    r = random.normal(size=(4, 3, 3))
    expected = pyshapes.decompose(mixed, r)
    plain = pyshapes.from_single(lambda x: float(mixed(x[None])[0]))
    logarithmic = pyshapes.from_log(
        pyshapes.from_single(lambda x: (np.sign(plain([x])[0]), np.log(abs(plain([x])[0]))))
    )
    for psi in (plain, logarithmic):
        np.testing.assert_allclose(pyshapes.decompose(psi, r), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("psi", "message"),
    [
        (lambda r: abs(mixed(r)), "not antisymmetric"),
        (lambda r: mixed(r) + 0.01 * np.exp(-(r * r).sum(axis=(1, 2))), "not antisymmetric"),
        (lambda r: mixed(r.swapaxes(1, 2)), "not antisymmetric"),
        (lambda r: mixed(r)[:, None], r"returned shape \(5, 1\)"),
        (lambda r: 1.0, "from_single"),
        (lambda r: None, "must hold numbers"),
        (sign_and_log, "from_log"),
        (pyshapes.from_log(lambda r: sign_and_log(r)[::-1]), "in that order"),
        (lambda r: np.full(len(r), np.nan), "returned NaN"),
        (lambda r: np.where(abs(r).max(axis=(1, 2)) > 2.5, np.nan, mixed(r)), "returned NaN"),
        (lambda r: np.zeros(len(r)), "is zero"),
        (np.linalg.det, "does not decay"),
        (lambda r: np.linalg.det(np.sin(r)), "does not decay"),
        (lambda r: np.linalg.det(r) * np.exp((r * r).sum(axis=(1, 2))), "does not decay"),
        (lambda r: oscillator(r[..., :2]), "does not decay"),
        (
            lambda r: oscillator(r - r.mean(axis=1, keepdims=True)) * (2 + np.sin(r.sum((1, 2)))),
            "does not decay",
        ),
        (
            lambda r: oscillator(r - r.mean(axis=1, keepdims=True) * [1, 1, 0] - r * [0, 0, 1]),
            "does not decay",
        ),
        (
            lambda r: (oscillator(r) + 0.1 * mixed(r)) - 0.1 * mixed(r) - oscillator(r),
            "mostly noise",
        ),
    ],
)
def test_a_bad_wave_function_is_told_why(psi, message):
    with pytest.raises(WaveFunctionError, match=message):
        block_weights(psi, samples=1000)


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 0},
        {"samples": 10.5},
        {"target_error": 0},
        {"target_error": np.nan},
        {"seed": -1},
        {"chains": 2},
        {"method": "exact"},
        {"start": np.ones(9)},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        block_weights(mixed, **options)


def test_a_target_out_of_reach_draws_a_warning():
    with pytest.warns(AccuracyWarning, match="short of the target"):
        assert block_weights(mixed, samples=2000, target_error=1e-6).samples < 2100


def metropolis(random, steps, walkers, size):
    r, history = random.normal(size=(walkers, 3, 3)), []
    for step in range(300 + steps):
        proposal = r + (0.4 if step < 300 else size) * random.normal(size=r.shape)
        accepted = mixed(proposal) ** 2 > random.random(walkers) * mixed(r) ** 2
        history.append(r := np.where(accepted[:, None, None], proposal, r))
    return np.array(history[300:])


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the walkers mix poorly")
def test_errors_on_correlated_walkers_cover(random):
    runs = np.split(metropolis(random, 120, 40 * 64, 0.25), 40, axis=1)
    for layout in (
        lambda w: w,
        lambda w: w.swapaxes(0, 1),
        lambda w: w.swapaxes(0, 1).reshape(-1, 3, 3),
    ):
        results = [block_weights(mixed, walkers=layout(walkers)) for walkers in runs]
        assert 0.65 < np.std([(r.weights[0] - 0.1) / r.errors[0] for r in results]) < 1.45
    with pytest.warns(AccuracyWarning, match="mix poorly"):
        block_weights(mixed, walkers=runs[0].reshape(-1, 3, 3))


def test_doubtful_walkers(random):
    with pytest.warns(AccuracyWarning) as caught:
        block_weights(mixed, walkers=metropolis(random, 2000, 1, 0.004)[:, 0])
    assert "mix poorly" in str(caught[0].message)
    with pytest.warns(AccuracyWarning, match="not distributed"):
        block_weights(mixed, walkers=random.normal(size=(4000, 3, 3)))
    for walkers, message in [
        (np.ones((500, 9)), "reshape"),
        (random.normal(size=(9, 3, 3)), "at least 128"),
        (np.full((500, 3, 3), np.nan), "not finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            block_weights(mixed, walkers=walkers)


def analyses(executor):
    weights = block_weights(mixed, target_error=3e-3, chains=1100, seed=4, executor=executor)
    density = pyshapes.bosonic_density(
        mixed, 35, np.eye(3), samples=9000, seed=4, executor=executor
    )
    return [
        array.tolist()
        for array in (weights.weights, weights.errors, density.values, density.errors)
    ]


@pytest.mark.long
def test_the_result_does_not_depend_on_the_executor():
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
    ):
        assert analyses(None) == analyses(threads) == analyses(processes)


@pytest.mark.long
def test_real_mpi_ranks(tmp_path):
    (tmp_path / "job.py").write_text(
        "from mpi4py.futures import MPIPoolExecutor\n"
        "from test_sampler import analyses\n"
        "if __name__ == '__main__':\n"
        "    with MPIPoolExecutor() as pool:\n"
        "        print(pool.num_workers, analyses(pool))\n"
    )
    done = run(
        tool("mpiexec"),
        "-n",
        3,
        sys.executable,
        "-m",
        "mpi4py.futures",
        "job.py",
        cwd=tmp_path,
        env={"PYTHONPATH": f"{ROOT}:{ROOT / 'tests'}:{ROOT / 'tests' / 'sampling'}"},
    )
    assert done.stdout.strip() == f"2 {analyses(None)}"


@pytest.mark.long
@pytest.mark.parametrize(("n", "d"), [(2, 3), (3, 1), (3, 2), (4, 2), (4, 3), (5, 2)])
def test_other_systems_against_overlap_determinants(n, d):
    """For a determinant of Gaussians, ⟨Ψ|σΨ⟩ is a sum of products of overlaps along single axes."""
    centres, a = np.random.default_rng(n).normal(0, 0.7, (n, 3))[:, :d], np.linspace(0.4, 0.8, n)
    total = a[:, None] + a
    along = [
        np.exp(-np.outer(a, a) / total * (x[:, None] - x) ** 2) / np.sqrt(total) for x in centres.T
    ]
    own, overlaps = pyshapes.system(n, d), 0
    for p in map(np.array, permutations(range(n))):
        factors = [along[k][p[own.permutations[:, k]]] for k in range(d)]
        overlaps = overlaps + parity(p) * np.linalg.det(np.prod(factors, axis=0))
    exact = pyshapes.block_components(overlaps / overlaps[0])
    result = block_weights(lopsided, particles=n, dimensions=d, samples=4000)
    assert_agrees(result, exact, 2e-4)


def test_results_print_as_tables():
    result = block_weights(mixed, samples=1000)
    assert "A_xy" in str(result).splitlines()[7]
    assert result._repr_html_().count("<tr>") == 12


def test_progress_shows_only_when_asked_for_or_on_a_terminal(capsys):
    block_weights(mixed, samples=1000)
    assert capsys.readouterr() == ("", "")
    block_weights(mixed, samples=1000, progress=True)
    assert "sampling" in capsys.readouterr().err
