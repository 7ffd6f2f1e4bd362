"""The manual's tables of exact weights are what their scripts print."""

import re
import sys

import numpy as np
import pytest
from support import ROOT, run

PAGE = (ROOT / "docs" / "theory" / "other-systems.md").read_text(encoding="utf-8")


def printed(script, *arguments):
    done = run(
        sys.executable, ROOT / "examples" / script, *arguments, env={"PYTHONPATH": str(ROOT)}
    )
    assert "Warning" not in done.stderr
    return done.stdout


def tabulated(script):
    """The weights in the table that follows its link."""
    section = PAGE.partition(f"[{script}]")[2].partition("###")[0]
    return re.findall(r"\| (0\.\d+)(?= \|)", section)


@pytest.mark.long
def test_atoms_and_molecules():
    rows = printed("atoms_and_molecules.py", "Li", "B", "O", "LiH").splitlines()
    assert len(rows) == 8 and set(rows) <= set(PAGE.splitlines())


@pytest.mark.long
def test_lithium_from_rohf_to_full_ci():
    ours = re.findall(r"\| (0\.\d+)(?= \|)", printed("lithium_correlation.py", "5e-4"))
    listed = np.array(tabulated("lithium_correlation.py"), float)
    assert len(listed) == 56 and np.array(ours, float) == pytest.approx(listed, abs=5e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    "script", ["beryllium_quintet.py", "d_shell.py", "lithium_ground_state.py"]
)
def test_single_states(script):
    ours = np.array(re.findall(r" 0\.\d+", printed(script)), float)
    entry = re.split(r"\n[-\n]", PAGE.partition(f"[{script}]")[2])[0]
    listed = re.findall(r"0\.\d+", entry)
    assert len(listed) == 2
    for weight in listed:
        assert abs(ours - float(weight)).min() < 10.0 ** (2 - len(weight))
