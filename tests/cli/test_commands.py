"""The `pyshapes` command, and the tables that it reads."""

import json
import sys

import numpy as np
import pytest
from reduced_support import BENZENE, GAS
from support import DATA, LITHIUM, PAPER, ROOT, assert_close, mixed, run, separated

import pyshapes
from pyshapes.cli import main

EXPANSION = ROOT / "pyshapes" / "ecg" / "data" / "li_9.ecg"
MIXED = f"{ROOT / 'tests' / 'support.py'}:mixed"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return err if status else json.loads(out) if "--json" in arguments else out

    return call


def test_weights(cli, tmp_path, lithium):
    found = cli(
        "weights",
        LITHIUM,
        "--json",
        "--samples",
        "2e3",
        "--seed",
        7,
        "--plot",
        "a.png",
        "--histogram",
        "b.svg",
    )
    expected = pyshapes.block_weights(lithium, samples=2000, seed=7)
    # Not to the last bit: NumPy 1.24's exp rounds by where its buffers lie.
    assert_close(np.array(found["weights"]), expected.weights)
    assert_close(np.array(found["errors"]), expected.errors, 1e-9)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "b.svg"]
    assert "exact within errors" in cli("weights", EXPANSION)
    assert (
        len(
            cli(
                "weights",
                DATA / "li_rohf_ccpvtz.molden",
                "--orbitals",
                "1,2,1",
                "--spins",
                "2,1",
                "--samples",
                9000,
                "--json",
            )["weights"]
        )
        == 4
    )
    assert (
        len(cli("weights", MIXED, "--dimensions", 2, "--samples", 1000, "--json")["weights"]) == 3
    )


def test_exact_weights_axes_and_output(cli):
    molden = DATA / "li_rohf_ccpvtz.molden"
    found = cli(
        "weights",
        molden,
        "--axes",
        "0,1,0,0,0,1,1,0,0",
        "--orbitals",
        "open",
        "--target-error",
        1e-8,
        "--output",
        "w.json",
        "--json",
    )
    kept = pyshapes.load_result("w.json")
    assert found["weights"] == kept.weights.tolist() and max(found["errors"]) <= 1e-8
    assert kept["Δ_y"] == pytest.approx(0.272700770267, abs=2e-8)
    assert (found["provenance"]["method"], found["provenance"]["axes"][0]) == ("exact", [0, 1, 0])
    assert "GB" in cli("weights", molden, "--method", "exact", "--memory", 1e-6, status=1)


def test_weighted_walkers(cli, random):
    np.save("r.npy", r := random.normal(size=(3000, 3, 3)))
    np.savetxt("w.txt", np.square(mixed(r)) * np.exp(np.square(r).sum(axis=(1, 2)) / 2))
    found = cli("weights", MIXED, "--walkers", "r.npy", "--walker-weights", "w.txt", "--json")
    assert abs(found["weights"][5] - 0.9) < 4.5 * found["errors"][5] < 0.05


@pytest.mark.filterwarnings("ignore:the walkers are not distributed")
def test_weights_on_walkers_from_a_table(cli, random):
    r = random.normal(size=(300, 3, 3))
    np.savetxt("w.txt", r.swapaxes(1, 2).reshape(-1, 9))
    found = cli("weights", EXPANSION, "--walkers", "w.txt", "--order", "axis", "--json")
    fractions = pyshapes.block_fractions(pyshapes.ecg.lithium(9).on_orbit(r))
    assert_close(np.array(found["weights"]), fractions.mean(axis=0))


@pytest.mark.long
def test_workers_and_a_talkative_script(tmp_path):
    (tmp_path / "my psi.py").write_text(
        "from support import mixed\nprint('hello')\ndef psi(r):\n    print('called')\n    return "
        "mixed(r)\n"
    )
    command = (
        sys.executable,
        "-m",
        "pyshapes",
        "weights",
        f"{tmp_path}/my psi.py:psi",
        "--json",
        "--samples",
        900,
    )
    alone, shared = (
        run(*command, "--workers", n, cwd=ROOT, env={"PYTHONPATH": str(ROOT / "tests")}).stdout
        for n in (1, 2)
    )
    assert json.loads(alone) == json.loads(shared)


def test_decompose(cli, random, lithium):
    np.save("r.npy", r := separated(random, 4))
    assert_close(
        np.array(cli("decompose", LITHIUM, "r.npy", "--json")["phi"]),
        pyshapes.decompose(lithium, r),
    )
    cli("decompose", EXPANSION, "--output", "phi.npy", "r.npy", "--plot", "phi.png")
    assert_close(np.load("phi.npy"), pyshapes.decompose(pyshapes.ecg.lithium(9), r))
    assert cli("decompose", MIXED).count("A_xy (1,1,0)") == 3


def test_density(cli, tmp_path):
    (tmp_path / "p.csv").write_text("z,y,x\n0,0,0.3\n")
    found = cli("density", EXPANSION, "--shape", 32, "--points", "p.csv", "--json")
    assert (
        found["values"]
        == pyshapes.bosonic_density(pyshapes.ecg.lithium(9), 32, [[0.3, 0, 0]]).values.tolist()
    )
    cli(
        "density",
        EXPANSION,
        "--extent",
        0.6,
        "--centre",
        "-0.1,0,0",
        "--level",
        0.5,
        "--plot",
        "a.png",
        "--cube",
        "a.cube",
    )
    assert (tmp_path / "a.cube").read_text().splitlines()[2].split()[1] == "-0.700000"
    assert "rho" in cli("density", MIXED, "--dimensions", 2, "--samples", 200, "--plot", "b.png")


def test_lithium(cli, tmp_path):
    found = cli("lithium", "--json", "--figures", "out", "--terms", 19, "--grid", 11)
    assert found["paper"] == PAPER["lithium"]
    assert all(
        ours["energy"] <= theirs["energy"]
        for ours, theirs in zip(found["computed"], found["paper"], strict=True)
    )
    assert len(list((tmp_path / "out").glob("*.png"))) == 2


def test_solve_keeps_an_earlier_result(cli):
    found = cli("solve", 3, "--charge", 4, "--effort", 0.2, "--json")
    assert pyshapes.load(found["output"]).energy(4) == pytest.approx(found["energy"], abs=1e-10)
    assert "exists" in cli("solve", 3, "--charge", 4, status=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("weights absent.molden", "absent.molden: No such file"),
        ("weights .", "is a directory"),
        ("weights s.py", "s.py:psi"),
        ("weights s.py:absent", "it has raises, symmetric"),
        ("weights s.py:raises", "s.py, line 3: ZeroDivisionError"),
        ("weights s.py:symmetric", "not antisymmetric"),
        ("weights s.py:np", "callable"),
        ("weights broken.py:psi", "broken.py"),
        ("weights s.py:raises --plot nowhere/a.png", "no directory"),
        ("weights s.py:raises --plot a.doc", "picture format"),
        ("decompose s.py:raises --particles 6", "518,400"),
        ("weights s.py:raises --orbitals 1,2,3", "no orbitals"),
        ("weights s.py:raises --orbitals 1:3", "not a list"),
        ("weights s.py:raises --axes 1,0,0", "square matrix"),
        ("weights s.py:raises --output w.txt", "end the name with .json"),
        ("weights s.py:raises --method exact", "must be sampled"),
        ("density s.py:raises --shape 36", "0 to 35"),
        ("density s.py:raises --points s.py --cube a.cube", "on a grid"),
        ("decompose s.py:raises s.py", "s.py: "),
        ("solve 5 --charge 1", "does not bind"),
        ("lithium --terms 10", "shipped sizes"),
        ("weights", "required"),
    ],
)
def test_errors_take_one_line(cli, tmp_path, arguments, message):
    (tmp_path / "s.py").write_text(
        "import numpy as np\ndef raises(r):\n    1 / 0\ndef symmetric(r):\n    return np.exp(-(r * "
        "r).sum((1, 2)))\n"
    )
    (tmp_path / "broken.py").write_text("def psi(")
    error = cli(
        *arguments.split(),
        status=2 if message in ("not a list", "required", "square matrix") else 1,
    )
    assert message in error and error.count("\n") == 1


@pytest.mark.parametrize("command", ["weights", "decompose", "density", "solve", "lithium"])
def test_help_has_an_example(cli, command):
    assert f"example: pyshapes {command}" in cli(command, "--help")


@pytest.mark.long
def test_a_closed_pipe_loses_no_file(tmp_path):
    run(
        "sh",
        "-c",
        '"$0" -m pyshapes decompose "$1" --plot "$2" | true',
        sys.executable,
        EXPANSION,
        tmp_path / "a.png",
        cwd=ROOT,
    )
    assert (tmp_path / "a.png").exists()


def test_what_is_out_of_reach_gets_reduced_weights(cli, tmp_path):
    text = cli(
        "weights", BENZENE, "--target-error", 1e-3, "--histogram", "a.png", "--output", "a.json"
    )
    assert text.startswith("Reduced weights (k = 3) of 21 up and 21 down")
    assert pyshapes.load_result("a.json").reduced == 3
    fields = cli("weights", BENZENE, "--orbitals", "valence", "--reduced", 2, "--json")
    assert (fields["reduced"], fields["spins"], len(fields["weights"])) == (2, [15, 15], 4)
    assert cli("weights", BENZENE, "--orbitals", "17,20-21", "--json")["reduced"] is None
    assert cli("info", BENZENE, "--json")["weights"]["reduced"] == 3

    (tmp_path / "s.py").write_text(
        "from pyscf import cc, mcscf\n"
        "from reduced_support import WATER, gas, solved\n"
        "water = solved(WATER, 'sto-3g')\n"
        "cas, ccsd, psi = mcscf.CASCI(water, 4, 4).run(), cc.CCSD(water).run(), gas(7)\n"
    )
    for name, size in [("cas", 3), ("ccsd", 2)]:
        assert cli("weights", f"s.py:{name}", "--json")["reduced"] == size
        assert cli("info", f"s.py:{name}", "--json")["weights"]["reduced"] == size
    assert cli("weights", "s.py:ccsd", "--reference", "--json")["reduced"] is None
    fields = cli("weights", "s.py:psi", "--particles", 7, "--cell", 1, "--samples", 2000, "--json")
    assert fields["weights"] == pytest.approx(GAS[7], abs=0.03) and fields["by_spin"][1] is None
    # The whole of water is in reach, so an option that rules it out does not change the quantity.
    assert "--reduced 3" in cli("weights", "s.py:water", "--samples", 1000, status=1)
