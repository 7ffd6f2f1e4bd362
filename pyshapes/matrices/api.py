"""`block_matrix`: it asks the question, has a method chosen, and makes the result."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.core.kept_warnings import keeping_warnings
from pyshapes.core.options import MethodChoice, Options
from pyshapes.frames.frame import Axes
from pyshapes.kernels.systems import Spins
from pyshapes.matrices.elements import Answer
from pyshapes.matrices.methods import METHODS
from pyshapes.matrices.operators import is_operator_name
from pyshapes.matrices.question import OperatorChoice, Question, ask
from pyshapes.matrices.result import BlockMatrix
from pyshapes.policy import carry_out, choose
from pyshapes.results import Provenance
from pyshapes.sources.choices import Choice, OrbitalChoice
from pyshapes.sources.source import Source


def block_matrix(
    bra: Any,
    operator: OperatorChoice,
    ket: Any = None,
    potential: Callable[[Reals], Any] | None = None,
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    ket_orbitals: OrbitalChoice = None,
    ket_root: int | None = None,
    reference: bool = False,
    cell: ArrayLike | None = None,
    axes: Axes = None,
    method: MethodChoice = "auto",
    target_error: float | None = None,
    samples: int | None = None,
    seed: int | None = 0,
    start: ArrayLike | None = None,
    chains: int | None = None,
    walkers: Any = None,
    walker_weights: ArrayLike | None = None,
    precision: float | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> BlockMatrix:
    """An operator between the blocks of one wave function or two: ⟨P_k bra|O|P_l ket⟩.

    P_k projects on block k, and both functions are normalised, so the elements add up to
    ⟨bra|O|ket⟩. A named operator is exact between Gaussian expansions, and between the states of a
    trap. All else is sampled. There may be up to 256 blocks: in 3D, spins up to (5, 1), (4, 2) or
    (3, 3).

    Parameters
    ----------
    bra : callable, path or calculation
        A wave function, as for `block_weights`.
    operator : str or callable
        "overlap", "kinetic", "potential" or "hamiltonian", with ħ = m = 1. Or a product of axes,
        such as "z", "zz" or "xy", which is summed over the particles. Or a function from positions
        (n, N, d) to n real or complex numbers, which must treat like particles alike.
    ket : callable, path or calculation, optional
        Another wave function of the same particles. By default it is the bra.
    potential : callable, optional
        The potential energy, as such a function. A trap's state, a Gaussian expansion and an
        all-electron molecule know their own. That of a molecule includes its nuclei's repulsion.
    particles, dimensions : int, optional
        N and d of a callable. By default they are those of either source, or else 3 and 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down.
    orbitals, root : optional
        Which of the first source's wave functions is the bra. See `load`.
    ket_orbitals, ket_root : optional
        The same for the ket. Without `ket` they choose it from the bra's source, and the one that
        is not given is the bra's.
    reference : bool, default False
        Accept the state that a correlated method started from. See `load`.
    cell : float or array_like, optional
        The edges of the rectangular box in which Ψ is periodic, up to a phase.
    axes : array_like or "principal", optional
        An orthogonal matrix whose rows are the axes of the blocks and of a product such as "xy"; or
        the bra's principal axes. Functions are still called in the source's own axes.
    method : {"auto", "exact", "sample"}, default "auto"
        "auto" is exact where that is possible, unless `samples`, `start`, `chains` or `walkers` is
        given. The other two never switch.
    target_error : float, optional
        The absolute error to reach in every element, and in their total.
    samples : int, optional
        How many samples to take in all; with `target_error`, the most. The default is 100,000, or
        fewer where a sample is dear, as with the kinetic energy.
    seed : int or None, default 0
        Fixes the random numbers. None gives fresh ones.
    start : array_like, shape (N, d) or (n, N, d), optional
        Configurations where the states are not zero, in case the sampler's search misses them.
    chains : int, optional
        The number of independent Markov chains for each state.
    walkers, walker_weights : array_like, optional
        For one state, your own configurations from its square, as for `block_weights`.
    precision : float, optional
        The relative error of Ψ's values, such as 1e-7. By default it is measured.
    workers : int, default 1
        The number of local processes that sample, or -1 for one on each core.
    executor : concurrent.futures.Executor, optional
        Runs the tasks instead, for example through MPI or Dask.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    BlockMatrix
        The elements with their errors. Those that a selection rule forbids are exactly 0, and the
        printed result says why.

    Raises
    ------
    WaveFunctionError
        If a state cannot be analysed, has too many blocks, or does not fit the other. Also if the
        potential is needed and not known, as with a pseudopotential.
    ValueError
        If the operator is unknown or treats like particles differently, or another argument is out
        of range.
    TypeError
        If a state or the operator is none of the kinds that are listed.
    OSError
        If a file cannot be opened.

    Warns
    -----
    AccuracyWarning
        If the target is missed, the chains mix poorly, rare samples decide the result, Ψ seems to
        jump where its kinetic energy is wanted, or a state is one of a degenerate level.

    Examples
    --------
    The paper's five blocks hold 99.4 % of lithium, and the others are worth 0.04 hartree.

    >>> import pyshapes
    >>> matrix = pyshapes.block_matrix(pyshapes.ecg.lithium(41), "hamiltonian")
    >>> round(matrix.total, 3), round(matrix.within([2, 4, 7, 9, 10]), 3)
    (-5.368, -5.325)

    A quadrupole joins two states of a trap.

    >>> dot = pyshapes.trap.spectrum([0.4, 0.53, 0.71], count=3)
    >>> round(abs(pyshapes.block_matrix(dot[2], "yz", dot[0]).total), 2)
    0.97
    """
    if not isinstance(operator, str) and isinstance(ket, str) and is_operator_name(ket):
        raise TypeError(f"the operator stands between the states: block_matrix(bra, {ket!r}, ket)")
    options = Options(
        method=method,
        samples=samples,
        target_error=target_error,
        seed=seed,
        start=start,
        executor=executor,
        workers=workers,
        progress=progress,
        chains=chains,
        walkers=walkers,
        walker_weights=walker_weights,
    )
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    source = Source(
        bra, choice, particles=particles, dimensions=dimensions, precision=precision, cell=cell
    )
    of_ket = ket_source(source, ket, ket_orbitals, ket_root)
    with keeping_warnings():
        return matrix_of(ask(source, operator, of_ket, potential, options, axes))


def ket_source(bra: Source, ket: Any, orbitals: OrbitalChoice, root: int | None) -> Source | None:
    """None if the ket is the bra. Only a ket that is not named shares the bra's choices."""
    ket_chooses = orbitals is not None or root is not None
    bra_chooses = bra.choice.orbitals is not None or bra.choice.root is not None
    if ket is None and not ket_chooses:
        return None
    if ket is bra.origin and not (ket_chooses or bra_chooses):
        return None
    if ket is None:
        ket = bra.origin
        orbitals = bra.choice.orbitals if orbitals is None else orbitals
        root = bra.choice.root if root is None else root
    return replace(bra, origin=ket, choice=replace(bra.choice, orbitals=orbitals, root=root))


def matrix_of(question: Question) -> BlockMatrix:
    """`block_matrix` of a question that has been asked."""
    options = question.bra.options
    answer = carry_out(choose(METHODS, question, options))
    elements = answer.elements.tidied()
    doubts = list(answer.doubts)
    if question.bra.frame.alternatives:
        doubts.append(
            "some principal axes are degenerate, so the blocks may depend on their choice"
        )
    target = options.target_error
    if target is not None and elements.largest_error > target:
        doubts.append(f"reached ±{elements.largest_error:.1e}, short of the target of ±{target:g}")
    for doubt in doubts:
        warn(doubt)
    return BlockMatrix(
        operator=question.operator.label,
        rules=(*question.rules.reasons, *answer.reasons),
        samples=answer.samples,
        system=question.system,
        provenance=_provenance(question, answer),
        _elements=elements,
    )


def _provenance(question: Question, answer: Answer) -> Provenance:
    is_random = answer.samples or question.bra.frame.jitters
    seed = question.bra.options.seed if is_random else None
    notes = []
    if question.operator.name and question.operator.function:
        notes.append(f"Potential: {question.operator.function.description}")
    of_bra, of_ket = (
        p.provenance(answer.samples, seed, notes) for p in (question.bra, question.ket)
    )
    if question.has_one_state:
        return of_bra
    source = f"the bra is {of_bra.source}; the ket is {of_ket.source}"
    return replace(of_bra, source=source, notes=tuple(dict.fromkeys(of_bra.notes + of_ket.notes)))
