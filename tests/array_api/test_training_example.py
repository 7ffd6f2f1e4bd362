"""A short run of examples/train_in_jax.py, against a method that knows nothing of shapes."""

import re
import sys
from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest
from array_libraries import optional
from support import ROOT, run

EXAMPLE = ROOT / "examples" / "train_in_jax.py"


def hylleraas_energy(degree, omega=0.5):
    """Of Ψ = (the free ground state) · f(r12, r13, r23), a form that the exact ⁴P state has.

    f is a symmetric polynomial, and the integrals are quadratures in perimetric coordinates.
    """
    nodes, weights = np.polynomial.legendre.leggauss(28)
    u = (np.stack(np.meshgrid(nodes, nodes, nodes)).reshape(3, -1) + 1) * 4 / np.sqrt(omega)
    r = u.sum(axis=0) - u
    measure = np.einsum("i,j,k", weights, weights, weights).ravel() * r.prod(axis=0)
    measure *= u.sum(axis=0) * u.prod(axis=0) * np.exp(-omega * (r * r).sum(axis=0) / 3)
    powers = [p for p in combinations_with_replacement(range(degree + 1), 3) if sum(p) <= degree]
    orders = np.array([list(permutations(p)) for p in powers])
    terms = ((r / 4) ** orders[..., None]).prod(axis=2)
    f, slopes = terms.sum(axis=1), np.einsum("fpk,fpn->kfn", orders, terms) / r[:, None]
    hamiltonian = f * measure * (1 / r).sum(axis=0) @ f.T
    for i, j, k in permutations(range(3)):
        cosine = (r[i] ** 2 + r[j] ** 2 - r[k] ** 2) / (2 * r[i] * r[j])
        hamiltonian += slopes[i] * measure @ (slopes[i] + cosine * slopes[j]).T / 2
    whitening = np.linalg.inv(np.linalg.cholesky(f * measure @ f.T))
    return 6.5 * omega + np.linalg.eigvalsh(whitening @ hamiltonian @ whitening.T)[0]


def test_the_known_energy():
    quoted = float(re.search(r"KNOWN_ENERGY = (\S+)", EXAMPLE.read_text(encoding="utf-8"))[1])
    assert [hylleraas_energy(4), hylleraas_energy(6)] == pytest.approx([quoted] * 2, abs=5e-8)


@pytest.mark.long
def test_a_short_run_comes_close():
    optional("jax")
    environment = {"PYTHONPATH": str(ROOT), "JAX_DISABLE_MOST_OPTIMIZATIONS": "1"}
    done = run(sys.executable, EXAMPLE, 24, 256, env=environment)
    first = float(re.search(r"step +0: (\S+)", done.stdout)[1])
    energy, error = map(float, re.search(r"E = (\S+) ± (\S+)", done.stdout).groups())
    assert error < 3e-3 and -4 * error < energy - hylleraas_energy(2) < 0.01 < first - energy
    assert 0.99 < float(re.search(r"A_xy +4 +(\S+)", done.stdout)[1]) < 1
    assert "Warning" not in done.stderr
