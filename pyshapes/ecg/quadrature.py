"""Rules for integrals of an expansion over two coordinates of one axis, with the third at t.

The square of each term has a known integral. That says where nodes are needed, and whether a rule
has missed a term, which two rules that both miss it would not show.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from pyshapes.core.arrays import Reals
from pyshapes.ecg.densities import marginals_of
from pyshapes.ecg.orders import permuted_terms

_GROWTH = 3  # from one panel to the next, away from the nucleus
_FINEST = 0.004  # of the median width; tighter terms get panels only if they matter
_REACH = 6  # widths beyond a term's centre
_TRIAL_NODES = 5  # of the rule with which a panel is tried
_TOLERANCE = 3e-3  # a panel is halved if that rule misses more of the whole
_MOST_HALVINGS = 40  # which reach the last digit of an edge
_NOTHING = 1e-250  # integrals below this are made of the floors that keep numbers normal


@dataclass(frozen=True)
class AxisTerms:
    """The terms' factors along one axis: exp(−xᵀAx), and along z also sinh(γ·x)."""

    matrices: Reals
    shifts: Reals
    c: Reals
    has_sinh: bool

    def rule(self, t: float, order: int) -> tuple[Reals, Reals]:
        """Nodes (t, u, v) and weights, with `order` nodes in a panel."""
        edges = self._edges(t)
        # Rules of two orders, so that u and v never coincide.
        (u, u_weights), (v, v_weights) = (
            map(np.ravel, _gauss(edges, n)) for n in (order, order + 1)
        )
        # The integrand is symmetric in u and v, so a pair of different panels counts once, doubled.
        repeats = 1 + np.sign(edges.searchsorted(u)[:, None] - edges.searchsorted(v))
        i, j = np.nonzero(repeats)
        nodes = np.column_stack([np.full(len(i), t), u[i], v[j]])
        return nodes, repeats[i, j] * u_weights[i] * v_weights[j]

    def defect(self, t: float, squares: Reals) -> float:
        """The relative error of a rule that gave `squares`: each term's, summed over its orders."""
        exact = self._squares(t).sum(axis=1)
        least = min(self._importance @ squares, self._importance @ exact)
        return float(self._importance @ abs(squares - exact) / (least + _NOTHING))

    @cached_property
    def images(self) -> tuple[Reals, Reals]:
        """(terms, 6, ...): matrices and shifts under each order of the particles."""
        return permuted_terms(self.matrices, self.shifts * self.has_sinh)

    @cached_property
    def _importance(self) -> Reals:
        """Each term's squared norm along the other two axes, up to a common factor."""
        centres = np.linalg.solve(self.matrices, self.shifts[..., None])[..., 0] / 2
        of_sinh = 1 if self.has_sinh else np.expm1((centres * self.shifts).sum(axis=1))
        sizes = (self.c * np.sqrt(of_sinh / np.linalg.det(self.matrices))) ** 2
        return np.asarray(sizes / sizes.max())

    def _squares(self, t: float) -> Reals:
        """(terms, 6): the integral of each image's square."""
        with np.errstate(under="ignore"):
            return marginals_of(self.images, self.images).at(t, self.has_sinh)

    def _edges(self, t: float) -> Reals:
        """Panels grow from the nucleus, with an edge at t, and are halved where terms need it."""
        from scipy.special import erf

        centres, spreads, shares = self._gaussians(t)
        widths = 1 / np.sqrt(np.linalg.eigvalsh(self.matrices))
        finest = max(widths.min(), _FINEST * np.median(widths))
        farthest = (abs(centres) + _REACH * spreads)[shares > _TOLERANCE**3].max(initial=0)
        reach = max(t + _REACH * widths.max(), farthest)
        lengths = np.geomspace(finest, reach, int(np.log(reach / finest) / np.log(_GROWTH)) + 2)
        edges = np.concatenate([-lengths[::-1], [0], lengths])
        edges[abs(edges - t).argmin()] = t
        for _ in range(_MOST_HALVINGS):
            nodes, weights = _gauss(edges, _TRIAL_NODES)
            squares = np.square((nodes[..., None] - centres) / spreads).clip(max=300)
            by_rule = np.einsum("pn,png->pg", weights, np.exp(-squares)) / spreads / np.sqrt(np.pi)
            exact = np.diff(erf((edges[:, None] - centres) / spreads), axis=0) / 2
            if not (is_poor := abs(by_rule - exact) @ shares > _TOLERANCE).any():
                break
            edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[is_poor])
        return edges

    def _gaussians(self, t: float) -> tuple[Reals, Reals, Reals]:
        """As a function of u, each image's square is about a sum of exp(−((u − centre)/spread)²),
        one for each exponential of the sinh. The third array has their shares of the whole."""
        matrices, shifts = self.images
        row = np.linalg.inv(matrices[..., 1:, 1:])[..., 0, :]
        pull, push = (row * matrices[..., 0, 1:]).sum(-1), (row * shifts[..., 1:]).sum(-1) / 2
        centres = np.multiply.outer([1, -1] if self.has_sinh else [0], push) - pull * t
        masses = self._importance[:, None] * self._squares(t)
        shares = masses / (masses.sum() + _NOTHING) / len(centres)
        centres, spreads, shares = np.broadcast_arrays(centres, np.sqrt(row[..., 0] / 2), shares)
        matters = shares > _TOLERANCE**2 / shares.size
        return centres[matters], spreads[matters], shares[matters]


def _gauss(edges: Reals, order: int) -> tuple[Reals, Reals]:
    """Nodes and weights, (panels, order)."""
    (nodes, weights), radii = leggauss(order), np.diff(edges)[:, None] / 2
    return edges[:-1, None] + radii * (1 + nodes), radii * weights
