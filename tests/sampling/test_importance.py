"""Sobol integration, its proposals, and the progress of a long run."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from pyshapes.core import progress
from pyshapes.sampling.importance import integrate, sobol, tail_index
from pyshapes.sampling.marginals import Marginal
from pyshapes.sampling.mixture import Mixture

TWO_LOBES = Mixture(np.array([0.3, 0.7]), np.array([[-9.0], [4]]), np.array([[0.01], [2]]))


@pytest.mark.parametrize("samples", [1024, 1000])
def test_errors_cover_and_beat_random_points(samples):
    """The mean of Π 2u is 1, and its variance (4/3)⁴ − 1."""

    def sums(_, uniforms):
        return np.prod(2 * uniforms, axis=1).sum(keepdims=True)

    parts = [((slice(1),), None)]
    estimates = [
        integrate(sums, 4, parts, (1,), samples, np.random.SeedSequence(seed), None, lambda _: None)
        for seed in range(40)
    ]
    misses, variances = np.array([(e.means[0] - 1, e.variances[0]) for e in estimates]).T
    assert 0.75 < np.sqrt(np.mean(misses**2 / variances)) < 1.35
    assert np.mean(misses**2) < ((4 / 3) ** 4 - 1) / samples / 4


def test_the_tail_index_of_pareto_samples(random):
    indices = np.array([0.3, 1.2])
    terms = random.random((4096, 50, 2)) ** -indices
    np.testing.assert_allclose(tail_index(terms).mean(axis=0), indices, rtol=0.1)


def test_a_mixture_draws_from_its_density():
    x = TWO_LOBES.at(sobol(4096, TWO_LOBES.uniforms_needed, np.random.SeedSequence(0)))
    lobes = [stats.t(5, -9, 0.01), stats.t(5, 4, 2)]
    assert stats.kstest(x[:, 0], lambda t: 0.3 * lobes[0].cdf(t) + 0.7 * lobes[1].cdf(t))[0] < 0.01
    expected = 0.3 * lobes[0].pdf(x[:, 0]) + 0.7 * lobes[1].pdf(x[:, 0])
    np.testing.assert_allclose(TWO_LOBES.density(x), expected, rtol=1e-12)


def test_adapting_a_marginal_lowers_the_variance_and_keeps_the_mean():
    marginal, uniforms, spreads = Marginal.of(TWO_LOBES, 0), (np.arange(2**14) + 0.5) / 2**14, []
    for _ in range(4):
        x = marginal.quantiles(uniforms)
        terms = stats.norm(5, 0.2).pdf(x) / marginal.density(x)
        assert terms.mean() == pytest.approx(1, abs=2e-3)
        spreads.append(terms.std())
        marginal = marginal.adapted(uniforms, terms**2)
    assert spreads[-1] < spreads[0] / 5


@pytest.mark.parametrize(
    ("seconds", "shown", "said"),
    [(3, None, "density: expect about 5 minutes\n"), (0.1, None, ""), (3, False, "")],
)
def test_a_long_run_is_announced_once(seconds, shown, said, monkeypatch, capsys):
    clock = iter(np.arange(101) * seconds)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with progress.forecasting(shown, "density", 100) as advance:
        for _ in range(100):
            advance(1)
    assert capsys.readouterr().err == said
