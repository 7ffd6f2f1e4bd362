"""The routines that the loops in templates/ecg call for each pair of terms, or each term."""

from collections.abc import Callable
from functools import partial
from typing import Any

from generator.derive.group import Permutation, compose, elements, sign
from generator.ecg.integrals import ENTRIES, TERM_WIDTH, Pair, Term, Vector, inner
from generator.ir.differentiate import gradient
from generator.ir.graph import Graph, call
from generator.ir.schedule import Routine, schedule
from generator.paper import numbering

AxisFactors = dict[Permutation, Any]


def _hamiltonian(pair: Pair, charge: Any) -> Any:
    return pair.kinetic() + pair.repulsion() - charge * pair.attraction()


def _elements(bra: Vector, ket: Vector, given: Vector, *, in_limit: bool) -> Vector:
    pair = Pair(Term(bra), Term(ket), in_limit=in_limit)
    return [pair.volume * pair.overlap(), pair.volume * _hamiltonian(pair, given[0])]


def _slopes(bra: Vector, ket: Vector, given: Vector, *, in_limit: bool) -> Vector:
    pair = Pair(Term(bra), Term(ket), in_limit=in_limit)
    charge, energy = given
    return gradient(pair.volume * (_hamiltonian(pair, charge) - energy * pair.overlap()), bra + ket)


def _observables(bra: Vector, ket: Vector, _: Vector) -> Vector:
    pair = Pair(Term(bra), Term(ket))
    parts = pair.overlap, pair.kinetic, pair.attraction, pair.repulsion, pair.angular_momentum
    return [pair.volume * part() for part in parts]


def _on_orbit(x: AxisFactors, y: AxisFactors, z: AxisFactors) -> Vector:
    """Six factors for each axis serve all 36 points."""
    return [
        sum(sign(p) * x[p] * y[compose(sigma, p)] * z[compose(tau, p)] for p in elements(3))
        for sigma, tau in numbering.orbit()
    ]


def _orbit_overlaps(bra: Vector, ket: Vector, _: Vector) -> Vector:
    pairs = {p: Pair(Term(bra).permuted(p), Term(ket)) for p in elements(3)}
    plain = {p: pair.axis_overlap for p, pair in pairs.items()}
    return _on_orbit(plain, plain, {p: pair.axis_overlap * pair.sinh for p, pair in pairs.items()})


def _exponent(term: Term, axes: list[Vector], order: Permutation) -> Any:
    products = [sum(x[order[i]] * x[order[j]] for x in axes) for i, j in ENTRIES]
    return -inner([term.matrix[i][j] * (1 if i == j else 2) for i, j in ENTRIES], products)


def _with_sinh(term: Term, axes: list[Vector], order: Permutation) -> Any:
    argument = inner(term.shift, [axes[-1][i] for i in order])
    return call("hyperbolic", _exponent(term, axes, order), argument).member("sinh")


def _value(r: Vector, ket: Vector, _: Vector) -> Vector:
    axes = [r[axis::3] for axis in range(3)]
    return [sum(sign(p) * _with_sinh(Term(ket), axes, p) for p in elements(3))]


def _orbit_values(r: Vector, ket: Vector, _: Vector) -> Vector:
    term = Term(ket)
    x, y = ({p: call("exp", _exponent(term, [r[a::3]], p)) for p in elements(3)} for a in (0, 1))
    return _on_orbit(x, y, {p: _with_sinh(term, [r[2::3]], p) for p in elements(3)})


def lower_routines() -> dict[str, Routine]:
    """All read `first` (a term or a configuration), `term`, and `given` (charge and energy)."""
    recipes: dict[str, Callable[[Vector, Vector, Vector], Vector]] = {
        "elements": partial(_elements, in_limit=False),
        "limit_elements": partial(_elements, in_limit=True),
        "slopes": partial(_slopes, in_limit=False),
        "limit_slopes": partial(_slopes, in_limit=True),
        "observables": _observables,
        "orbit_overlaps": _orbit_overlaps,
        "value": _value,
        "orbit_values": _orbit_values,
    }
    routines = {}
    for name, recipe in recipes.items():
        graph = Graph()
        first, term = (graph.array(array, TERM_WIDTH) for array in ("first", "term"))
        routines[name] = schedule(graph, {"result": recipe(first, term, graph.array("given", 2))})
    return routines
