"""Results as they show in a terminal, in a notebook, in a spreadsheet and in LaTeX."""

import base64
import re
import shutil
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas
import pytest
from support import DATA, ROOT, lopsided, run, tool

import pyshapes
from pyshapes import block_weights
from pyshapes.cli import main
from pyshapes.core.tables import Table
from pyshapes.core.typesetting import as_html, as_latex, number_as_latex

LITHIUM = DATA / "li_rohf_ccpvtz.molden"
WATER = ROOT / "examples" / "water.molden"
ODD_NAMES = ["[a]_50% & #1.molden", "N₂⁺ (α) ~{é}^\\", "*$x$|< N≡N A″", "/a folder" * 12]
R = [[0.1, 0.7, -0.4], [0.9, -0.2, 0.3]]


def expansion():
    return pyshapes.ecg.lithium(9)


def exact_form():
    x = pyshapes.exact.coordinates()
    return pyshapes.exact.decompose(sum(x) ** 4 * pyshapes.exact.shape(35, x))


def transition():
    dot = pyshapes.trap.spectrum([40, 53, 71], count=3, quanta=6)
    return pyshapes.block_matrix(dot[0] + 1j * dot[1] + dot[2], "yzzz", dot[0] + dot[2])


RESULTS = {
    "weights": lambda: block_weights(expansion()),
    "sampled": lambda: block_weights(lopsided, samples=600),
    "unlike spins": lambda: block_weights(
        WATER, reduced=3, orbitals="1-5,1-3", spins=(5, 3), target_error=1e-9
    ),
    "one down": lambda: block_weights(WATER, orbitals="2-4,1", spins=(3, 1), target_error=1e-3),
    "pairs of pairs": lambda: block_weights(WATER, orbitals="2,3,2,4", spins=(2, 2)),
    "three of each": lambda: block_weights(WATER, orbitals="2-4,3-5", spins=(3, 3)),
    "five": lambda: block_weights(WATER, orbitals="1-5", target_error=1e-2),
    "comparison": lambda: pyshapes.compare(dict.fromkeys(ODD_NAMES, block_weights(expansion()))),
    "spectrum": lambda: pyshapes.trap.spectrum(0.5, spins=(3, 2), count=6, quanta=6),
    "matrix": lambda: pyshapes.block_matrix(expansion(), "hamiltonian"),
    "transition": transition,
    "density": lambda: pyshapes.bosonic_density(expansion(), [23, 26, 32, 33, 34], R),
    "sheet": lambda: pyshapes.density_sheet(expansion(), pyshapes.grid(1, [5, 1, 5]), blocks=2),
    "exact form": exact_form,
}


@pytest.fixture(scope="module")
def results():
    return {name: make() for name, make in RESULTS.items()}


def widest(text):
    return max(map(len, text.splitlines()))


def test_every_result_fits_a_terminal(results):
    for name, result in results.items():
        assert widest(str(result)) <= 80 and widest(str(result.table())) <= 80, name
        assert "% of" not in str(result) and "closed form" not in str(result), name


@pytest.mark.parametrize("seed", range(20))
def test_a_table_of_any_shape_fits_and_loses_nothing(seed):
    random = np.random.default_rng(seed)
    count, length = random.integers(1, 30), random.integers(1, 200)
    rows = [["n" * length, *(str(n) for n in random.integers(1e6, 1e12, count))] for _ in range(3)]
    text = str(Table("word " * length, ["name", *"h" * count], rows, ["  term  " + "x " * length]))
    assert widest(text) <= 80
    assert sorted(re.findall(r"\d+", text)) == sorted(cell for row in rows for cell in row[1:])
    assert text.count("word") == text.count("x") == length


@pytest.mark.parametrize(
    "command",
    [
        f"info {ROOT / 'examples' / 'benzene.molden'}",
        f"decompose {LITHIUM}",
        f"weights {LITHIUM} {WATER} --target-error 1e-3",
        "lithium --no-figures",
    ],
)
def test_every_command_fits_a_terminal(command, capsys):
    assert main(command.split()) == 0
    assert widest(capsys.readouterr().out) <= 80


def test_the_printed_weights_say_what_each_block_is(results):
    lines = str(results["weights"]).splitlines()
    assert lines[4].endswith("+ + −  three levels along z") and " Δ_z " in lines[4]
    assert lines[12].endswith("~ ~ ~  s, p_z, d_xy *") and " A_xyz " in lines[12]
    assert "its degree along each axis" in str(results["sheet"])


def test_errors_by_label(results):
    sampled, two_spins = results["sampled"], results["three of each"]
    assert sampled.error_of("Axy") == sampled.error_of(5) == sampled.errors[5] != sampled.errors[2]
    assert two_spins.error_of("* | Δ_z") == two_spins.by_spin[1].errors[2]
    both = pyshapes.compare({"a": sampled, "b": results["weights"]})
    assert both.error_of("Δ_z").tolist() == both.errors[:, 2].tolist()
    with pytest.raises(KeyError, match="no block is labelled"):
        sampled.error_of("A_xx")


def test_weights_and_densities_as_csv(results, tmp_path):
    def saved(name):
        results[name].save(tmp_path / "a.CSV")
        return pandas.read_csv(tmp_path / "a.CSV", float_precision="round_trip")

    weights = saved("sampled").iloc[0]
    assert weights["A_xy"] == results["sampled"]["A_xy"]
    assert weights["error of A_xy"] == results["sampled"].errors[5]
    density = saved("density")
    assert density[["x", "y", "z"]].values.tolist() == R
    assert density["D26"].tolist() == results["density"].values[:, 1].tolist()
    assert density["error of D34"].tolist() == results["density"].errors[:, 4].tolist()
    assert set(density["length_unit"]) == {"bohr"}
    assert set(density["format"]) == {"pyshapes-density-table 1"}


def test_latex_holds_the_printed_numbers_under_typeset_labels(results, tmp_path):
    result = results["sampled"]
    result.save(tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text(encoding="utf-8")
    assert text == result.to_latex() and text.startswith("% pyshapes-latex-table 1\n")
    row = r"\$6\$ & \$S_{xz}\$ \$\\Delta_{y}\$ & \$4\$ & \$(.*?)\$.* & \$(.*)\\times10\^{(.*)}"
    weight, digits, power = map(float, re.search(row, text).groups())
    assert weight == pytest.approx(result[6], abs=result.errors[6] / 10)
    assert digits * 10**power == pytest.approx(result.errors[6], rel=0.06)
    assert re.search(r"(?m)^in units of & \$1\\times10\^{-\d}", results["transition"].to_latex())


def test_latex_leaves_nothing_that_matters_to_its_comments(results):
    def shown(result):
        return re.sub(r"(?m)^%.*", "", result.to_latex())

    assert re.search(r"the other 131 & \$0\.19", shown(results["five"]))
    assert "weight, spin down" in shown(results["three of each"])
    assert "largest error" in shown(pyshapes.block_matrix(lopsided, "xy", samples=600))
    line = pyshapes.electron_density(expansion(), pyshapes.grid(1, [1, 1, 90]))
    assert [part.count("\\\\") - 1 for part in shown(line).split("medskip")] == [40, 40, 10]


def test_names_keep_folders_that_tell_them_apart(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["runs/B3LYP/water_cc-pvtz.molden", "runs/MP2/water_cc-pvqz.molden"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True)
    text = str(pyshapes.compare(dict.fromkeys(names, results["weights"])))
    assert "\nB3LYP/water_cc-pvtz.molden  0." in text and f"  {names[0]}  " in text


def test_the_commands_save_latex(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expansion().save("li.ecg")
    commands = "weights li.ecg", f"weights li.ecg {LITHIUM}", "matrix li.ecg", "trap 1,2 --count 2"
    for number, command in enumerate([*commands, "density li.ecg --grid 2"]):
        assert main([*command.split(), "--output", f"{number}.tex"]) == 0
        assert r"\end{tabular}" in (tmp_path / f"{number}.tex").read_text(encoding="utf-8")


@pytest.mark.long
def test_pdflatex_takes_every_result_without_a_package(results, tmp_path):
    tables = "\n\\clearpage\n".join(result.to_latex() for result in results.values())
    document = f"\\documentclass{{article}}\\begin{{document}}\n{tables}\\end{{document}}\n"
    (tmp_path / "a.tex").write_text(document, encoding="utf-8")
    done = run(tool("pdflatex"), "-halt-on-error", "-draftmode", "a.tex", cwd=tmp_path)
    assert f"[{len(results)}" in done.stdout  # its pages


def test_typesetting():
    assert as_html("S_xy Δ_z <") == "<i>S</i><sub>xy</sub> <i>Δ</i><sub>z</sub> &lt;"
    assert as_html("runs/p_x.molden, A_x.fchk") == "runs/p_x.molden, A_x.fchk"
    assert as_latex("[21][3] | N₂_b") == r"$[21][3]$ ${|}$ N${}_{2}$\_b"
    assert number_as_latex("-1.5e-07 ± 2.0e+01") == r"$-1.5\times10^{-7} \pm 2.0\times10^{1}$"
    assert [number_as_latex(cell) for cell in ("3-5", "even")] == ["3--5", "even"]


def test_a_notebook_gets_typeset_labels_and_lists(results):
    page = ElementTree.fromstring(f"<div>{results['comparison']._repr_html_()}</div>")
    blocks, sources = page.findall("ul")
    assert len(blocks) == 11 and [entry.find("b").text for entry in sources] == ODD_NAMES
    assert "xyz" in [index.text for index in page.findall("table/tr/th/sub")]


def test_a_notebook_gets_a_picture_of_a_grid(results):
    def pictures(result):
        found = re.findall(r'base64,([^"]*)"', result._repr_html_())
        return [base64.b64decode(picture)[:4] for picture in found]

    volume = pyshapes.electron_density(expansion(), pyshapes.grid(1, 9))
    line = pyshapes.bosonic_density(expansion(), [23, 34], pyshapes.grid(1, [1, 1, 9]))
    assert pictures(volume) == pictures(results["sheet"]) == [b"\x89PNG"]
    assert len(pictures(line)) == 2 and "<table" not in volume._repr_html_()
    assert pictures(results["density"]) == [] and "<table" in results["density"]._repr_html_()


def test_a_comparison_says_which_source_has_only_pairs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "cases" / "lih_right.fchk", "lih.fchk")
    command = ["weights", str(LITHIUM), "lih.fchk", "--target-error", "1e-3", "--output", "a.csv"]
    assert main(command) == 0
    assert "(k = 2), since lih.fchk has no three particles of one spin" in capsys.readouterr().err
    notes = pandas.read_csv("a.csv", keep_default_na=False)["notes"]
    assert ["(k = 2)" in note for note in notes] == [False, True]
    assert main([*command, "--reduced", "2"]) == 0
    assert "since" not in "".join(capsys.readouterr())


def test_the_bare_command_prints_help_and_options_have_groups(capsys):
    with pytest.raises(SystemExit, match="0"):
        main([])
    assert "trap" in capsys.readouterr().out
    for command in ("weights", "info", "decompose", "density", "matrix", "trap", "solve"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        usage, _, arguments, *groups = capsys.readouterr().out.split("\n\n")
        assert "\n" not in usage and "\n  -" not in arguments
        assert max(group.count("\n  -") for group in groups) <= 12
