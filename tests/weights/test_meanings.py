"""What the blocks are said to mean, and the keys that find them."""

import re

import numpy as np
import pytest
from numpy.polynomial.hermite import Hermite
from support import DATA, ROOT

import pyshapes
from pyshapes.kernels.systems import weights_system
from pyshapes.weights.meanings import meanings_of, simplest_state

LITHIUM = DATA / "li_rohf_ccpvtz.molden"


@pytest.fixture(scope="module")
def lithium():
    return pyshapes.block_weights(LITHIUM)


@pytest.fixture(scope="module")
def water():
    return pyshapes.block_weights(ROOT / "examples" / "water.molden", target_error=1e-3)


def named_state(meaning, count):
    """The determinant that the words describe, and whether they say that it lies wholly there."""
    words = re.search(r"\((a part of )?(.*)\)", meaning)
    if "levels along" in words[2]:
        names = ["_" + words[2][-1] * n for n in range(count)]
    else:
        names = words[2].split(", ")

    def psi(r):
        columns = [
            np.prod([Hermite.basis(name.count(a))(r[..., k]) for k, a in enumerate("xyz")], axis=0)
            for name in names
        ]
        return np.linalg.det(np.stack(columns, axis=-1)) * np.exp(-(r * r).sum(axis=(1, 2)) / 2)

    return psi, not words[1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("count", "block"), [(2, 0), (3, 1), (3, 2), (3, 6), (3, 7), (3, 10), (4, 20)]
)
def test_the_named_state_lies_in_its_block(count, block):
    system = weights_system((count, 0))
    psi, is_whole = named_state(meanings_of(system)[block], count)
    _, share = simplest_state(system.partitions[block])
    assert is_whole == (share > 0.99)
    result = pyshapes.block_weights(psi, particles=count, samples=4000)
    assert abs(result[block] - share) <= 4.5 * result.errors[block] + 0.02 * share


def test_the_words_for_each_axis(lithium):
    assert lithium.meanings[2] == "antisymmetric in z, symmetric in x and y (three levels along z)"
    assert lithium.meanings[5] == "mixed in x and y, symmetric in z (s, p_x, p_y)"
    assert lithium.meanings[10] == "mixed in x, y and z (a part of s, p_z, d_xy)"
    assert [row[-1] for row in lithium.table().rows] == list(lithium.meanings)
    assert meanings_of(weights_system((1, 3), 2))[1] == "down: mixed in x and y (s, p_x, p_y)"


@pytest.mark.parametrize("spins", [(2, 2), (3, 2), (5, 0), (6, 1), (1, 1)])
def test_each_block_has_a_meaning_of_its_own(spins):
    system = weights_system(spins)
    assert len(set(meanings_of(system))) == system.block_count


@pytest.mark.parametrize(
    "key",
    [
        *("Sxz Delta_y", "dy s_zx", r"$S_{xz}\Delta_y$", "S_xz ∆_y", "(2,1)(1^3)(2,1)"),
        *("[2,1]⊗[1³]⊗[2,1]", "[21] x [111] x [21]", ((2, 1), (1, 1, 1), (2, 1)), np.int8(6)),
    ],
)
def test_spellings(lithium, key):
    assert key in lithium and lithium[key] == lithium.weights[6]


@pytest.mark.parametrize(
    "key", ["", "*", "A_x", "[21][21]", "A_xy | A_xy", 11, -1, True, 0.5, None]
)
def test_what_is_no_key(lithium, key):
    assert key not in lithium
    with pytest.raises((LookupError, TypeError)):
        lithium[key]


def test_every_printed_label_is_a_key(water):
    rows = [line.split() for line in str(water).splitlines() if line.startswith("[")]
    assert len(rows) == 12
    for label, weight, *_ in rows:
        assert label in water and water[label] == pytest.approx(float(weight), abs=1e-3)
    assert all(water[water.labels[k]] == water.weights[k] for k in range(0, 143**2, 997))
    with pytest.raises(KeyError, match=r"did you mean '\[41\]\[311\]\[41\]'"):
        water["[41][31][41]"]


def test_the_labels_of_unlike_spins():
    options = {"orbitals": [2, 3, 4, 2, 3, 5], "spins": (3, 3), "target_error": 1e-4}
    result = pyshapes.block_weights(ROOT / "examples" / "water.molden", **options)
    up, down = (part["A_yz"] for part in result.by_spin)
    assert abs(up - down) > 0.3
    assert [result[key] for key in ("A_yz | *", "*|A_yz", "A_yz")] == pytest.approx(
        [up, down, (up + down) / 2]
    )
    assert [result[label.replace("|", "")] for label in result.labels] == list(result.weights)
    psi = pyshapes.load(
        ROOT / "examples" / "water.molden", orbitals=options["orbitals"], spins=(3, 3)
    )
    assert pyshapes.project(psi, "A_yz | *").blocks == tuple(range(99, 110))
    with pytest.raises(ValueError, match="both spins have"):
        pyshapes.project(psi, "A_yz")


def test_shapes_by_name():
    psi, point = pyshapes.ecg.lithium(9), [[0.1, 0.2, 0.3]]
    names = ["D32", "Phi_26", "Delta_z", "A_xy (1,1,0)", 3]
    assert pyshapes.bosonic_density(psi, names, point).names == ("D32", "D26", "D23", "D35", "D3")
    with pytest.raises(ValueError, match=r"that block has .*'A_xy \(1,1,0\)'"):
        pyshapes.bosonic_density(psi, "A_xy", point)


@pytest.mark.parametrize(
    ("options", "right"),
    [
        ({"axes": "principle"}, "principal"),
        ({"method": "Exact"}, "exact"),
        ({"orbitals": "valance"}, "valence"),
    ],
)
def test_a_wrong_word_gets_the_nearest(options, right):
    with pytest.raises(ValueError, match=f"did you mean '{right}'"):
        pyshapes.block_weights(LITHIUM, **options)
