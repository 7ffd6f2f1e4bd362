"""Cube files, read by ASE, by PySCF and column by column."""

import ase.io.cube
import ase.units
import numpy as np
import pytest
from pyscf import gto
from pyscf.tools.cubegen import Cube

import pyshapes

GRIDS = {
    "thirds": pyshapes.grid(1, 7),
    "uneven": pyshapes.grid([1, 2, 1.5], [4, 5, 13], centre=[0.25, 0, -0.5]),
    "plane": pyshapes.grid(2, [3, 1, 7]),
    "tiny": pyshapes.grid(1e-9 / 3, 4),
    "huge": pyshapes.grid(123456.789, 4, centre=-1000),
}


def density_on(on, atoms=()):
    values = np.geomspace(1e-120, 1e3, on.points.size // 3).reshape(on.points.shape[:-1])
    return pyshapes.Density(values, 0 * values, on.points, ("rho",), 0, on, atoms)


@pytest.mark.parametrize("atoms", [(), ((4, 0, 1 / 3, -1), (0, 1, 1, 1))], ids=["none", "Be"])
@pytest.mark.parametrize("name", GRIDS)
def test_every_reader_agrees(name, atoms, tmp_path):
    density, path = density_on(GRIDS[name], atoms), tmp_path / "a.cube"
    density.save_cube(path)
    with path.open() as file:
        by_ase = ase.io.cube.read_cube(file)
    by_pyscf = Cube(gto.M(atom="He", verbose=0), 2, 2, 2).read(path)
    for values in (by_ase["data"], by_pyscf):
        np.testing.assert_allclose(values, density.values, rtol=1e-5, atol=1e-99)
    assert by_ase["atoms"].symbols == ("Be" if atoms else "He")

    lines = path.read_text().splitlines()
    assert [len(line) for line in lines[2:7]] == [41, 41, 41, 41, 53]
    assert all(len(line) % 13 == 0 and len(line) <= 78 for line in lines[7:])
    origin, *steps = ([float(line[n : n + 12]) for n in (5, 17, 29)] for line in lines[2:6])
    corner = origin + (np.array([int(line[:5]) for line in lines[3:6]]) - 1) @ np.array(steps)
    np.testing.assert_allclose(corner, density.points[-1, -1, -1], rtol=2e-4)
    np.testing.assert_allclose(by_ase["origin"] / ase.units.Bohr, origin)


def test_what_the_format_cannot_hold(tmp_path):
    with pytest.raises(ValueError, match="at most 99,999"):
        density_on(pyshapes.grid(1, [1, 1, 100_000])).save_cube(tmp_path / "a.cube")
    with pytest.raises(ValueError, match="atomic number, x, y, z"):
        density_on(GRIDS["thirds"]).save_cube(tmp_path / "a.cube", atoms=[(0, 0, 0)])
    assert not list(tmp_path.iterdir())
