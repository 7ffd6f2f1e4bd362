"""The shapes of one spin, as combinations of products of harmonic polynomials."""

from collections import defaultdict
from functools import cache
from typing import Any

from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from pyshapes.exact.axis import Label, rational
from pyshapes.kernels.library import definitions
from pyshapes.kernels.systems import checked_system

Product = tuple[Label, ...]  # one harmonic polynomial for each axis


@cache
def _tensors(particles: int, dimensions: int, block: int) -> list[dict[tuple[int, ...], Any]]:
    copies = definitions()[f"n{particles}d{dimensions}"]["tensors"][block]
    return [{tuple(rows): rational(c) for rows, c in tensor} for tensor in copies]


def products(particles: int, dimensions: int, index: int) -> dict[Product, Any]:
    if particles == 1:
        return {(((1,), 0, 0),) * dimensions: QQ(1)}
    system = checked_system(particles, dimensions)
    copy, columns, scale = definitions()[f"n{particles}d{dimensions}"]["shapes"][index]
    block = int(system.blocks[index])
    return {
        tuple(zip(system.partitions[block], rows, columns, strict=True)): rational(scale) * c
        for rows, c in _tensors(particles, dimensions, block)[copy].items()
    }


@cache
def _siblings(particles: int, dimensions: int) -> dict[Any, list[int]]:
    """The shapes made from the same columns of the same matrices: one for each copy of the sign."""
    system, siblings = checked_system(particles, dimensions), defaultdict(list)
    for index, (_, columns, _) in enumerate(definitions()[f"n{particles}d{dimensions}"]["shapes"]):
        partitions = system.partitions[system.blocks[index]]
        siblings[tuple(zip(partitions, columns, strict=True))].append(index)
    return dict(siblings)


@cache
def _duals(
    particles: int, dimensions: int, indices: tuple[int, ...]
) -> dict[Product, dict[int, Any]]:
    shapes = [products(particles, dimensions, index) for index in indices]
    keys = sorted({key for shape in shapes for key in shape})
    matrix = DomainMatrix(
        [[shape.get(key, QQ(0)) for key in keys] for shape in shapes], (len(shapes), len(keys)), QQ
    )
    columns = ((matrix * matrix.transpose()).inv() * matrix).transpose().to_list()
    return {
        key: dict(zip(indices, column, strict=True))
        for key, column in zip(keys, columns, strict=True)
    }


def shares(particles: int, dimensions: int, product: Product) -> dict[int, Any]:
    """What this product's coefficient, in an antisymmetric function, adds to each Φ."""
    if particles == 1:
        return {0: QQ(1)}
    indices = _siblings(particles, dimensions).get(tuple((p, column) for p, _, column in product))
    return _duals(particles, dimensions, tuple(indices)).get(product, {}) if indices else {}
