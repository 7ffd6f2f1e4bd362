"""What the pictures show, read back from their axes."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import DATA, ROOT, lopsided

import pyshapes
from pyshapes import plot

LITHIUM = DATA / "li_rohf_ccpvtz.molden"
WATER, BENZENE = (ROOT / "examples" / f"{name}.molden" for name in ("water", "benzene"))
PI = "17,20,21"


@pytest.fixture(scope="module")
def volume():
    on = pyshapes.grid([1, 2, 1.5], [4, 5, 7], centre=[0.25, 0, -0.5])
    return pyshapes.electron_density(LITHIUM, on)


def test_a_sampled_picture_gives_its_error():
    density = pyshapes.bosonic_density(LITHIUM, 34, pyshapes.grid(1, [3, 1, 3]), samples=256)
    for share, ending in [(0.062, ", ±6 %"), (0.0034, ", ±0.3 %")]:
        ax = plot.density_slice(replace(density, errors=share * density.values)).axes[0]
        assert ax.get_title().endswith(ending)


def test_a_slice_has_its_axes_the_right_way_round(volume):
    ax = plot.density_slice(volume, normal="y", at=0.9).axes[0]
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylabel(), ax.get_ylim()) == (
        "$x$ (bohr)",
        (-0.75, 1.25),
        "$z$ (bohr)",
        (-2, 1),
    )
    assert ax.get_title().endswith("$y$ = 1")


def test_an_isosurface(volume, tmp_path):
    plot.save(plot.isosurface(volume), tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="outside the density's range"):
        plot.isosurface(volume, 99)
    with pytest.raises(ValueError, match="picture format"):
        plot.save(plot.isosurface(volume), tmp_path / "a.doc")
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


@pytest.mark.parametrize(("at", "face"), [(0, "black"), (1, "none")])
def test_an_atom_off_the_plane_is_hollow(volume, at, face):
    ax = plot.density_slice(volume, at=at, log=True).axes[0]
    (marker,), (label,) = ax.lines, ax.texts
    assert (marker.get_markerfacecolor(), label.get_text(), label.xy) == (face, "Li", (0, 0))


@pytest.mark.parametrize("counts", [[9, 1, 7], [1, 1, 9], 7])
def test_a_sheet_names_the_heaviest_blocks_and_fits_its_page(counts):
    sheet = pyshapes.density_sheet(LITHIUM, pyshapes.grid(1, counts), blocks=3, samples=512)
    assert sheet.shapes == (34, 33, 23) or sheet.shapes == (33, 34, 23)
    assert sheet.rho.method == "exact"
    figure = plot.density_sheet(sheet)
    assert "$D_{23}$" in (title := figure.axes[3].get_title()) and "weight 0.27" in title
    figure.draw_without_rendering()  # older matplotlib places 3D axes only then
    drawn, page = figure.get_tightbbox(), figure.bbox_inches
    assert (drawn.min >= page.min).all() and (drawn.max <= page.max).all()


def test_charts_of_weights():
    from pyshapes.plot.histogram import _body

    result = pyshapes.block_weights(pyshapes.ecg.lithium(9))
    assert [bar.get_width() for bar in plot.bar_chart(result).axes[0].patches] == list(
        result.weights
    )
    assert plot.histogram_3d(result)._repr_png_().startswith(b"\x89PNG")
    for rows, area in (([2, 2, 1], np.prod), ([2, 2, 2], lambda sides: 6 * sides[0] ** 2)):
        sides = np.ptp(_body(np.array(rows), 0.3), axis=(0, 1))
        assert area(sides[:2]) == pytest.approx(0.3)


def is_logarithmic(ax):
    return "10^" in ax.child_axes[0].yaxis.get_major_formatter()(1)


def test_the_scale_and_the_plane_come_from_the_data():
    whole = pyshapes.electron_density(WATER, pyshapes.grid_around(WATER, 21))
    ax = plot.density_slice(whole).axes[0]
    assert ax.get_title().endswith("$x$ = 0") and is_logarithmic(ax)  # the molecule's plane
    assert not is_logarithmic(plot.density_slice(whole, log=False).axes[0])
    pi = pyshapes.electron_density(BENZENE, pyshapes.grid([5, 5, 2], 21), orbitals=PI)
    ax = plot.density_slice(pi).axes[0]
    axis, height = ax.get_title().split(" at ")[1].split(" = ")
    assert axis == "$z$" and 0.3 < abs(float(height)) < 1.3 and not is_logarithmic(ax)


def test_a_fitted_plane_leaves_a_node():
    sheet = pyshapes.density_sheet(BENZENE, orbitals=PI, blocks=1, samples=16)
    assert sheet.rho.values.shape[2] == 1 and sheet.rho.values.max() > 0.02
    assert pyshapes.grid_around(BENZENE, [5, 5, 1]).axes[2] == [0]

    def odd_in_z(r):
        flat = np.linalg.det(r[:, 1:, :2] - r[:, :1, :2])
        return flat * r[..., 2].prod(axis=1) * np.exp(-(r * r).sum(axis=(1, 2)) / 2)

    assert 0.5 < abs(pyshapes.grid_around(odd_in_z, [5, 5, 1]).axes[2][0]) < 1.5


def test_angstrom(tmp_path):
    on = pyshapes.grid(1.5, [1, 7, 7], centre=[0, 0, 0.5], unit="Å")
    assert on.axes[2][[0, -1]] == pytest.approx([-1.8897261, 3.7794522])
    pyshapes.electron_density(WATER, on).save(tmp_path / "a.npz")
    ax = plot.density_slice(pyshapes.load_result(tmp_path / "a.npz")).axes[0]
    assert (ax.get_ylabel(), ax.get_ylim()) == ("$z$ (Å)", pytest.approx((-1, 2)))
    assert max(text.xy[0] for text in ax.texts) == pytest.approx(0.757, abs=0.002)  # a hydrogen
    with pytest.raises(ValueError, match="did you mean 'angstrom'"):
        pyshapes.grid(1, 3, unit="angstorm")


def test_labels_of_atoms_keep_apart():
    ax = plot.density_slice(pyshapes.electron_density(BENZENE, pyshapes.grid(6, [9, 1, 9]))).axes[0]
    places = sorted(text.xy[0] for text in ax.texts if text.get_text())
    assert len(ax.lines) == 12 and len(places) >= 4 and np.diff(places).min() > 0.7


def test_two_results_on_one_ax_make_groups():
    first, second = (pyshapes.block_weights(pyshapes.ecg.lithium(n)) for n in (9, 13))
    ax = Figure().add_subplot()
    plot.bar_chart(first, label="nine", ax=ax)
    assert ax.get_title("left") == "nine\naxes: the source's own"
    plot.bar_chart(second, label="$13", ax=ax)
    assert [[bar.get_width() for bar in bars] for bars in ax.containers] == [
        list(first.weights),
        list(second.weights),
    ]
    bottoms = sorted(bar.get_y() for bars in ax.containers for bar in bars)
    assert np.diff(bottoms).min() >= ax.containers[0][0].get_height() - 1e-9
    assert [text.get_text() for text in ax.get_legend().texts] == ["nine", r"\$13"]
    ax.clear()
    assert not plot.bar_chart(first, log=True, ax=ax).axes[0].patches


def test_two_curves_of_density_get_a_legend():
    ax, line = Figure().add_subplot(), pyshapes.grid(2, [1, 1, 9])
    for orbitals in ("2-4", "valence"):
        plot.density_slice(pyshapes.electron_density(WATER, line, orbitals=orbitals), ax=ax)
    assert ["valence" in text.get_text() for text in ax.get_legend().texts] == [False, True]


def test_a_scan_has_its_points_in_order_and_its_errors():
    scan = pyshapes.compare(
        {x: pyshapes.block_weights(lopsided, samples=600, seed=x) for x in (3, 1, 2)}
    )
    ((curve, _, (bars,)),) = plot.curves(scan, "seed", blocks=["A_xy"]).axes[0].containers
    assert curve.get_xydata().T.tolist() == [[1, 2, 3], scan["A_xy"][[1, 2, 0]].tolist()]
    lengths = np.ptp(bars.get_segments(), axis=1)[:, 1]
    assert lengths == pytest.approx(2 * scan.errors[[1, 2, 0], 5])


def test_a_node_is_not_drawn_from_its_rounding():
    node = pyshapes.electron_density(BENZENE, pyshapes.grid(4, [9, 9, 1]), orbitals=PI)
    with pytest.warns(pyshapes.AccuracyWarning, match="as in a node"):
        plot.density_slice(node)


def test_a_line_passes_through_an_atom():
    benzene = ROOT / "examples" / "benzene.molden"
    atoms = np.array(pyshapes.load(benzene).atoms)
    x, y, _ = pyshapes.grid_around(benzene, [1, 1, 5]).axes
    assert np.hypot(atoms[:, 1] - x, atoms[:, 2] - y).min() < 1e-9


def test_the_wrong_result_and_a_plane_outside_the_grid():
    rho = pyshapes.electron_density(pyshapes.ecg.lithium(9), pyshapes.grid(1, 3))
    for picture in ("bar_chart", "curves", "histogram_3d", "density_sheet"):
        with pytest.raises(TypeError, match="got Density"):
            getattr(pyshapes.plot, picture)(rho)
    for picture in (pyshapes.plot.density_slice, pyshapes.plot.isosurface):
        with pytest.raises(TypeError, match="takes a Density"):
            picture(rho.values)
    with pytest.warns(UserWarning, match="outside the grid"):
        pyshapes.plot.density_slice(rho, normal="x", at=100)
