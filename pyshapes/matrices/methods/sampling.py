"""The matrix of any states that have values, as a mean over their samples."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pyshapes.core.arrays import TINY, Array, Reals
from pyshapes.core.estimates import Estimate
from pyshapes.matrices.elements import Answer, Elements
from pyshapes.matrices.methods import checks
from pyshapes.matrices.methods.bridges import Ladder, ladder_between
from pyshapes.matrices.methods.scores import Columns, Scores, steps_for
from pyshapes.matrices.question import Question
from pyshapes.policy import Budget, Offer, Plan
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.statistics.targets import Growth, run_to_target
from pyshapes.wavefunctions.checks.examination import with_noise_measured

_REPLICAS = 64  # whose scatter gives errors that are right to a tenth
# Each extension burns its chains in afresh, and one large score must not call for a huge one.
_GROWTH = Growth(overshoot=1.15, least=1.3, most=8)
_FIRST_LOOK = 8192  # samples, at the errors of a run to a target
_HOPELESS = 1e11  # samples, which would take weeks
_PROBES = 64  # configurations, at which a wave's noise and type are found

# The default number of samples. Costs are in values of a simple Ψ.
_BUDGET = 50_000_000
_FEWEST_BY_DEFAULT = 1024
_MOST_BY_DEFAULT = 100_000
_BLOCKS_FOR_A_VALUE = 16  # projections of one point
_ELEMENTS_FOR_A_VALUE = 1000  # products at one point
_ORBITS_FOR_MOVES = 12  # for each sample between two states

# The bias of the kinetic energy, as a share of the scale of the elements.
_NEGLIGIBLE = 2e-4  # even where the samples hardly scatter, as in an eigenstate
_UNRESOLVED = 0.05  # with more, the bias is no longer bounded by its own estimate
_LOST = 0.85  # of that scale; a shorter step can only raise it, but for chance
_FAR_LONGER = 16  # times the samples, of which four times as many straddle a jump

_ROUNDING = 1e-13  # of the scale of the elements
_CANCELLED = 1e-11  # of that scale; an element and its error below this are rounding
_FEWEST_MEETINGS = 10  # samples times a neighbour's share; with fewer, the norms are not related
_UNSEEN = 3  # samples that a region may be worth, although none fell in it


def plan(question: Question, budget: Budget) -> Offer[Answer]:
    for problem in question.problems:
        refusal = problem.sampling_refusal()
        if refusal:
            return refusal
    return Plan("sampling", partial(_sampled, question, budget))


def _sampled(question: Question, budget: Budget) -> Answer:
    """Examines the operator, links the two states, runs the chains, and judges the outcome."""
    operator = question.operator
    ensembles = [problem.require_ensemble() for problem in question.problems]
    probes = [ensemble.pilot[0][:_PROBES] for ensemble in ensembles]
    waves = [with_noise_measured(e.wave, r) for e, r in zip(ensembles, probes, strict=True)]
    checks.require_bound_centres(operator, waves, probes[0])
    doubts = [doubt for e in ensembles for doubt in checks.doubts_about(operator, e)][:1]

    ladder = Ladder()
    if not question.has_one_state:
        likely = budget.samples or _usual_samples(question, rungs=2)
        ladder, ensembles = ladder_between(ensembles[0], ensembles[1], max(likely // 3, 512))
    probed = [operator.local_values(probes[0])]
    probed += [wave.values(r)[0] for wave, r in zip(waves, probes, strict=True)]
    scores = Scores(
        waves=tuple(waves),
        operator=operator,
        allowed=question.rules.allowed,
        step=math.nan,  # `_with_short_step` tries several
        is_complex=any(map(np.iscomplexobj, probed)),
        ladder=ladder,
        rung=0,
    )
    first = budget.samples or _usual_samples(question, len(ensembles))
    run = _with_short_step(scores, ensembles, first, budget)

    elements = run.elements
    if not run.has_related_norms:
        doubts.append(
            "the two states were hardly ever found together, so the ratio of their norms is not "
            "known; the errors only bound how large the elements can be"
        )
    if run.bias > _UNRESOLVED * run.scale:
        doubts.append(
            "the wave function changes too abruptly for the differences that give its kinetic "
            "energy, which may be far larger than it seems. If it jumps or diverges, that is "
            "infinite"
        )
    reasons: tuple[str, ...] = ()
    if operator.has_user_function and not doubts:
        elements, reasons = _without_cancelled(elements, run.scale)
    return Answer(elements, run.samples, reasons, tuple(doubts))


def _with_short_step(
    scores: Scores, ensembles: list[Ensemble], samples: int, budget: Budget
) -> "_MatrixRun":
    """A finished run. It is made again with a shorter step while the bias of that matters."""
    first_look = _FIRST_LOOK * len(ensembles)
    runs: list[_MatrixRun] = []
    for step in steps_for(list(scores.waves)):
        run = _MatrixRun(replace(scores, step=step), ensembles, budget.target)
        first = samples if budget.target is None else min(samples, first_look)
        run_to_target(run, first, budget.samples or math.inf, budget.target, _GROWTH)
        if runs and _has_lost_a_jump(run, runs[-1]):
            break
        runs.append(run)
        if not run.needs_shorter_step:
            break
        first_look *= 4  # so that as many samples straddle a kink
    return runs[-1]


def _has_lost_a_jump(finer: "_MatrixRun", coarser: "_MatrixRun") -> bool:
    """Whether no sample straddles it any more. A far longer run would have met it again."""
    return finer.scale < _LOST * coarser.scale and finer.samples < _FAR_LONGER * coarser.samples


def _usual_samples(question: Question, rungs: int) -> int:
    system = question.system
    orbits = 1.0
    if question.operator.has_kinetic_energy:
        orbits += 2 * system.particles * system.dimensions
    if rungs > 2:
        orbits += _ORBITS_FOR_MOVES
    for_a_point = question.rules.allowed.sum() / _ELEMENTS_FOR_A_VALUE
    for problem in question.problems:
        gain = problem.require_ensemble().wave.orbit_gain
        for_a_point += orbits / gain + system.block_count / _BLOCKS_FOR_A_VALUE
    affordable = _BUDGET / (for_a_point * system.shape_count)
    return int(np.clip(affordable, _FEWEST_BY_DEFAULT * rungs, _MOST_BY_DEFAULT))


def _without_cancelled(elements: Elements, scale: float) -> tuple[Elements, tuple[str, ...]]:
    """The selection rules of a user's function show as elements that no sample adds to."""
    largest = abs(elements.value_replicas).max(axis=0)
    is_cancelled = largest <= _CANCELLED * scale * np.sqrt(np.outer(*elements.weights))
    is_cancelled &= np.outer(*~elements.is_empty)
    np.fill_diagonal(is_cancelled, False)
    if not is_cancelled.any():
        return elements, ()
    reason = "the function gave them nothing on any sampled orbit, as its symmetry may require"
    return replace(elements, allowed=elements.allowed & ~is_cancelled), (reason,)


class _MatrixRun:
    """A `Run` on every rung of a ladder. Its errors are the jackknife's."""

    # Both are made anew by each extension.
    elements: Elements
    _means: Columns

    def __init__(self, scores: Scores, ensembles: list[Ensemble], target: float | None) -> None:
        self.samples = 0  # on all rungs together
        self._scores = scores
        self._ensembles = ensembles
        self._target = target
        self._runs = 0
        self._sums: Reals | float = 0  # (replicas, rungs, width), each times its samples

    def extend_to(self, goal: int) -> None:
        each = math.ceil((goal - self.samples) / len(self._ensembles))
        estimates = [self._average(rung, each) for rung in range(len(self._ensembles))]
        samples = sum(estimate.samples for estimate in estimates)
        self._sums = self._sums + samples * np.stack(list(map(_in_few_rows, estimates)), axis=1)
        self.samples += samples
        self._means = self._scores.split(np.mean(self._sums, axis=0) / self.samples)
        self.elements = self._with_errors()

    def excess(self, target: float) -> float:
        """The bounds do not fall with the samples, so they are left out once they decide."""
        scatter = self._scatter
        fixed = self.elements.largest_error - scatter
        return scatter / max(target - fixed, fixed / 2, TINY)

    def is_worth_extending(self, needed: float) -> bool:
        can_shorten = self._scores.step > steps_for(list(self._scores.waves))[-1]
        return needed < _HOPELESS and not (can_shorten and self.needs_shorter_step)

    @property
    def bias(self) -> float:
        """That of the kinetic energy, in all."""
        return float((self._rung_weights(self._means) @ self._means.biases).sum())

    @property
    def needs_shorter_step(self) -> bool:
        if self._target is None:
            tolerated = max(self._scatter, _NEGLIGIBLE * self.scale)
        else:
            tolerated = self._target / 2
        return self.bias > min(tolerated, _UNRESOLVED * self.scale)

    @property
    def scale(self) -> float:
        return float(self._rung_weights(self._means) @ self._means.scale)

    @property
    def has_related_norms(self) -> bool:
        """A ladder with bridges was built until they were."""
        if len(self._ensembles) != 2:
            return True
        least = min(self._means.upper_share[0], self._means.lower_share[1])
        return bool(least * self.samples / 2 >= _FEWEST_MEETINGS)

    def _with_errors(self) -> Elements:
        """The replicas of the values are the jackknife's pseudo-values."""
        rows = np.asarray(self._sums) / self.samples
        mean, count = rows.mean(axis=0), len(rows)
        means = self._scores.split(mean)
        values = self._matrix(means)
        without_one = [
            self._matrix(self._scores.split(row)) for row in (count * mean - rows) / (count - 1)
        ]
        noise = max(wave.weight_of_noise for wave in self._scores.waves)
        return Elements(
            values=values,
            weights=means.fractions[[0, -1]],
            allowed=self._scores.allowed,
            value_replicas=count * values - (count - 1) * np.array(without_one),
            weight_replicas=self._scores.split(rows).fractions[:, [0, -1]],
            diagonal_bounds=self._rung_weights(means) @ means.biases + noise * self.scale,
            shared_bound=_ROUNDING * self.scale + self._unseen(means),
            weight_bound=noise,
        )

    @property
    def _scatter(self) -> float:
        """The largest standard error."""
        no_bounds = np.zeros_like(self.elements.diagonal_bounds)
        return replace(self.elements, diagonal_bounds=no_bounds, shared_bound=0).largest_error

    def _average(self, rung: int, samples: int) -> Estimate:
        ensemble, scores = self._ensembles[rung], replace(self._scores, rung=rung)
        if ensemble.walkers is not None:
            return ensemble.average(scores, scores.width, None)
        self._runs += 1
        return ensemble.further_average(scores, scores.width, samples, self._runs)

    def _rung_weights(self, means: Columns) -> Reals:
        """Each rung's true norm over its rough one, for normalised ends."""
        if not self.has_related_norms:
            return np.ones(2)
        ratios = means.upper_share[:-1] / means.lower_share[1:].clip(TINY)
        norms = np.cumprod([1, *ratios])
        return np.asarray(norms / np.sqrt(norms[-1]))

    def _matrix(self, means: Columns) -> Array:
        matrix = np.zeros(self._scores.allowed.shape, means.elements.dtype)
        matrix[self._scores.allowed] = self._rung_weights(means) @ means.elements
        return matrix

    def _unseen(self, means: Columns) -> float:
        """By Schwarz's inequality, from the share of each state that lies where the other leads."""
        if self.has_related_norms:
            return 0
        shares = 2 * np.array([means.lower_share[1], means.upper_share[0]])
        return float(means.size @ np.sqrt(shares + _UNSEEN / (self.samples / 2)))


def _in_few_rows(estimate: Estimate) -> Reals:
    """Fewer replicas with the same mean and, within chance, the same error."""
    rows = estimate.replicas
    assert rows is not None
    groups = np.array_split(rows - estimate.values, min(len(rows), _REPLICAS))
    deviations = np.array([group.sum(axis=0) for group in groups]) * len(groups) / len(rows)
    return np.asarray(estimate.values + deviations)
