"""Charts at the width of a journal's column, however they get it."""

import matplotlib.image
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import ROOT

import pyshapes
from pyshapes import plot
from pyshapes.cli import main

COLUMN = 3.4
WATER = ROOT / "examples" / "water.molden"


def weights(terms=9):
    return pyshapes.block_weights(pyshapes.ecg.lithium(terms))


def named_at_length():
    names = ["lithium_quartet_by_correlated_gaussians_with_a_long_name.ecg", "Li, 13 terms", "c"]
    return pyshapes.compare(dict(zip(names, map(weights, (9, 13, 19)), strict=True)))


def spectrum(strength=1):
    return pyshapes.trap.spectrum([0.4, 0.53, 0.71], strength=strength, count=12, quanta=7)


CHARTS = {
    "bars": lambda: (plot.bar_chart, pyshapes.block_weights(WATER, target_error=1e-2)),
    "groups": lambda: (plot.bar_chart, named_at_length()),
    "curves": lambda: (plot.curves, pyshapes.compare({n: weights(n) for n in (9, 13)})),
    "phi": lambda: (plot.bosonic_functions, np.random.default_rng(0).normal(size=(10, 36))),
    "levels": lambda: (plot.level_diagram, spectrum()),
    "scan": lambda: (plot.level_curves, {s: spectrum(s) for s in (1, 2)}),
    "heat": lambda: (plot.heat_map, pyshapes.block_matrix(pyshapes.ecg.lithium(9), "xy")),
    "map": lambda: (plot.density_slice, pyshapes.electron_density(WATER, pyshapes.grid(2, 9))),
    "histogram": lambda: (plot.histogram_3d, weights()),
}


def assert_whole(figure):
    figure.draw_without_rendering()
    ax = figure.axes[0]
    texts = [child for child in ax.get_children() if isinstance(child, Text)]
    texts += [ax.xaxis.label, ax.yaxis.label]
    shown = [text for text in texts if text.get_text() and text.get_visible() and ax.axison]
    for part in filter(None, [ax.get_legend(), *shown]):
        box = part.get_window_extent()
        assert (box.min >= -1).all() and (box.max <= figure.bbox.max + 1).all(), part
    assert ax.bbox.width > 0.4 * figure.bbox.width


@pytest.mark.filterwarnings("error:.*layout")  # that of one which gives up
@pytest.mark.parametrize("chart", CHARTS)
def test_nothing_is_cut_off(chart):
    draw, result = CHARTS[chart]()
    figure = draw(result)
    assert_whole(figure)
    figure.set_size_inches(COLUMN, 3.6)
    assert_whole(figure)
    for layout in ("constrained", None):
        own = Figure(figsize=(COLUMN, 3.6), layout=layout)
        draw(result, ax=own.add_subplot(projection="3d" if chart == "histogram" else None))
        assert_whole(own)


def test_saving_at_a_width_leaves_the_figure_as_it_was(tmp_path):
    figure = plot.bar_chart(named_at_length())
    ax = figure.axes[0]
    ax.set_xlabel("my own label")

    def look():
        texts = [ax.xaxis.label, *ax.get_legend().texts, *ax.get_yticklabels()]
        return figure.get_figwidth(), [(text.get_text(), text.get_fontsize()) for text in texts]

    before = look()
    plot.save(figure, tmp_path / "a.png", width=COLUMN)
    assert matplotlib.image.imread(tmp_path / "a.png").shape[1] == 1020
    for ending in ("svg", "pdf"):
        plot.save(figure, tmp_path / f"a.{ending}", width=COLUMN)
    assert 'width="244.8pt"' in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert look() == before and ax.get_xlabel() == "my own label"
    with pytest.raises(ValueError, match="from 2 to 40 inches"):
        plot.save(figure, tmp_path / "b.png", width=86)
    with pytest.raises(ValueError, match="constrained"):
        plot.save(Figure(), tmp_path / "b.png", width=COLUMN)


def test_a_resize_keeps_what_the_user_has_changed():
    figure = plot.curves(pyshapes.compare({n: weights(n) for n in (9, 13)}))
    ax, legend = figure.axes[0], figure.axes[0].get_legend()
    legend.texts[0].set_text("mine")
    title = ax.set_title("(a)", loc="left", fontsize=14)
    ax.tick_params(labelsize=12)
    figure.set_size_inches(COLUMN, 3)
    assert ax.get_legend() is legend and (title.get_text(), title.get_fontsize()) == ("(a)", 14)
    assert ax.get_xticklabels()[0].get_fontsize() == 12 and ax.xaxis.label.get_fontsize() == 8


def test_a_users_margins_and_panels_stay_as_they_are():
    figure = Figure(figsize=(4, 3))
    figure.subplots_adjust(left=0.35)
    plot.bar_chart(weights(), ax=figure.add_subplot())
    assert figure.subplotpars.left == 0.35
    panel, _ = Figure(figsize=(8, 4)).subplots(1, 2)
    plot.bar_chart(weights(), ax=panel)
    assert panel.xaxis.label.get_fontsize() == 10


def test_numbers_that_would_overlap_are_hidden():
    figure = plot.heat_map(pyshapes.block_matrix(pyshapes.ecg.lithium(9), "hamiltonian"))
    assert all(text.get_visible() for text in figure.axes[0].texts)
    figure.set_size_inches(COLUMN, COLUMN)
    assert {text.get_visible() for text in figure.axes[0].texts} == {False}


def test_the_flag(tmp_path, capsys):
    command = ["trap", "1,2", "--count", "2", "--plot-width", "3.4"]
    assert main(command) == 1 and "needs --plot" in capsys.readouterr().err
    assert main([*command, "--plot", str(tmp_path / "a.png")]) == 0
    assert matplotlib.image.imread(tmp_path / "a.png").shape[1] == 1020
