"""A trap by brute force, in products of oscillator orbitals. It shares nothing with pyshapes."""

from itertools import combinations, permutations, product
from math import factorial

import numpy as np
from numpy.polynomial.hermite import hermgauss, hermval
from scipy.integrate import quad_vec
from support import parity


def _pair_integrals(exponent, omega, most):
    """⟨a b|exp(−exponent (x − x')²)|c d⟩ along one axis."""
    nodes, weights = hermgauss(2 * most + 1)
    narrowing = 1 / np.sqrt(1 + 2 * exponent / omega)
    centre, relative = np.meshgrid(nodes, nodes * narrowing)
    norms = np.array([(2**n * factorial(n) * np.pi**0.5) ** -0.5 for n in range(most + 1)])
    first, second = (
        hermval((centre + sign * relative).ravel() / 2**0.5, np.diag(norms)) for sign in (1, -1)
    )
    measure = np.outer(weights, weights).ravel() * narrowing
    return np.einsum("ap,bp,cp,dp,p->abcd", first, second, first, second, measure, optimize=True)


def energies(omega, spins, quanta, strength, width=None):
    """All eigenvalues with at most so many quanta, and the centre of mass in its ground state.

    Each orbital product is a vector, so this serves for tiny bases only.
    """
    d, n = len(omega), sum(spins)
    orbitals = [o for o in product(range(quanta + 1), repeat=d) if sum(o) <= quanta]
    table = np.array(orbitals)

    def within(*states):
        return sum(map(sum, states)) <= quanta

    products = [p for p in product(orbitals, repeat=n) if within(*p)]
    places = {p: k for k, p in enumerate(products)}
    pairs = [p for p in product(range(len(orbitals)), repeat=2) if within(*table[list(p)])]
    one, two = (table[column] for column in np.transpose(pairs))

    def gaussian(exponent):
        matrix = 1
        for a in range(d):
            integrals = _pair_integrals(exponent, omega[a], quanta)
            matrix = matrix * integrals[one[:, None, a], two[:, None, a], one[:, a], two[:, a]]
        return matrix

    if width is None:
        of_pair = 2 / np.pi**0.5 * quad_vec(lambda t: gaussian(t * t), 0, np.inf, epsabs=1e-12)[0]
    else:
        of_pair = gaussian(0.5 / width**2)
    states = np.array(products)
    pair_numbers = {(orbitals[a], orbitals[b]): k for k, (a, b) in enumerate(pairs)}
    hamiltonian = np.diag((states + 0.5).sum(axis=1) @ omega)
    for i, j in combinations(range(n), 2):
        numbers = [pair_numbers[p[i], p[j]] for p in products]
        others = np.delete(states, [i, j], axis=1).reshape(len(states), -1)
        is_same = (others[:, None] == others).all(axis=2)
        hamiltonian += strength * of_pair[np.ix_(numbers, numbers)] * is_same

    # What is not antisymmetric, or has quanta in the centre of mass, is in the range of `excluded`.
    excluded = np.eye(len(products))
    orders = list(product(permutations(range(spins[0])), permutations(range(spins[0], n))))
    for up, down in orders:
        images = [places[tuple(p[k] for k in up + down)] for p in products]
        excluded[images, range(len(products))] -= parity(up + down) / len(orders)
    for a in range(d):
        lowering = np.zeros_like(excluded)
        for k, i in zip(*np.nonzero(states[:, :, a]), strict=True):
            lowered = states[k].copy()
            lowered[i, a] -= 1
            lowering[places[tuple(map(tuple, lowered))], k] += states[k, i, a] ** 0.5
        excluded += lowering.T @ lowering
    values, vectors = np.linalg.eigh(excluded)
    basis = vectors[:, values < 1e-8]
    return np.linalg.eigvalsh(basis.T @ hamiltonian @ basis)
