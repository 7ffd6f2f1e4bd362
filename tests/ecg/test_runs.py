"""The shipped expansions, the optimizer and the stored formats."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import DATA, PAPER, ROOT, assert_close, run

import pyshapes
from pyshapes import WaveFunctionError, ecg
from pyshapes.ecg import GaussianExpansion
from pyshapes.ecg.threshold import ionization_threshold

COLUMNS = {column["terms"]: column for column in PAPER["lithium"]}


def test_the_best_expansion():
    best = ecg.lithium()
    found = best.observables(extended=True)
    assert len(best) <= 700 and best.norm() == pytest.approx(1, abs=1e-10)
    assert -5.3680102 < found.energy <= -5.36801005
    assert (found.virial_ratio, found.angular_momentum) == pytest.approx((2, 2), abs=1e-7)
    np.testing.assert_allclose(
        pyshapes.block_weights(best).weights, COLUMNS[1278]["weights"], rtol=2e-4
    )


@pytest.mark.parametrize("terms", [9, 13, 19, 28, 41, 129, 277])
def test_the_smaller_ones_beat_the_paper(terms):
    assert ecg.lithium().energy() < ecg.lithium(terms).energy() <= COLUMNS[terms]["energy"]


@pytest.mark.long
@pytest.mark.parametrize(("terms", "seed"), [(9, 1), (13, 2), (19, 3), (28, 4), (41, 5)])
def test_from_scratch(terms, seed):
    psi = ecg.optimize(terms, seed=seed)
    assert len(psi) == terms and psi.norm() == pytest.approx(1)
    assert -5.3680102 < psi.energy() <= COLUMNS[terms]["energy"]
    assert psi.observables().virial_ratio == pytest.approx(2, abs=1e-4)


def test_a_large_charge_approaches_hydrogen_like_orbitals():
    assert ecg.optimize(12, charge=1000, effort=0.3).energy(1000) / 1000**2 == pytest.approx(
        -0.75, abs=3e-3
    )


@pytest.mark.long
def test_binding():
    # The energy of helium's 2³S state is −2.175229.
    assert -2.175229 - 1e-4 < ionization_threshold(2) < -2.175229
    assert ecg.optimize(24, charge=2, effort=0.4).energy(2) < -2.175229
    for charge in (1, 1.8):
        with pytest.raises(ValueError, match="does not bind"):
            ecg.optimize(8, charge=charge, effort=0.3)
    with pytest.warns(pyshapes.AccuracyWarning, match="more terms"):
        ecg.optimize(2, charge=2, effort=0.3)


def test_growing_a_given_expansion():
    assert ecg.optimize(14, start=ecg.lithium(13), effort=0.2).energy() < ecg.lithium(13).energy()


@pytest.mark.parametrize(
    "options",
    [
        {"terms": 0},
        {"terms": 10**5},
        {"terms": 3, "charge": np.nan},
        {"terms": 3, "effort": 0},
        {"terms": 3, "start": ecg.lithium(9)},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        ecg.optimize(**options)


@pytest.mark.long
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_ends_as_an_unbroken_one(tmp_path, interruption):
    output, checkpoint = tmp_path / "li.ecg", tmp_path / "li.ecg.checkpoint"
    command = [sys.executable, "-m", "pyshapes", "solve", "13", "--seed", "3", "-o", output]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(interruption)
        assert ("same command resumes" in process.stderr.read()) == (interruption == signal.SIGINT)
    assert not output.exists()
    with pytest.raises(ValueError, match="seed = 3, not 4"):
        ecg.optimize(13, seed=4, checkpoint=checkpoint)
    assert "virial ratio" in run(*command, cwd=ROOT).stdout
    assert (GaussianExpansion.load(output).matrices == ecg.optimize(13, seed=3).matrices).all()
    assert not checkpoint.exists()


@pytest.mark.long
def test_a_late_checkpoint_resumes_exactly(tmp_path, monkeypatch):
    from pyshapes.ecg import checkpoints, optimizer

    clock, save = iter(range(0, 10**9, 100)), checkpoints.save

    def save_until_leg_40(path, settings, done, descent):
        if done > 40:
            raise KeyboardInterrupt
        save(path, settings, done, descent)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(optimizer.time, "monotonic", lambda: next(clock) ** 2)
        patch.setattr(checkpoints, "save", save_until_leg_40)
        ecg.optimize(13, checkpoint=tmp_path / "run")
    assert (
        ecg.optimize(13, checkpoint=tmp_path / "run").matrices == ecg.optimize(13).matrices
    ).all()


def test_checkpoints_of_version_1_and_other_files(tmp_path):
    stored = (DATA / "release-0.1.0" / "version1.checkpoint").read_bytes()
    (tmp_path / "old").write_bytes(stored)
    assert ecg.optimize(4, checkpoint=tmp_path / "old").energy() < -5.28
    for content in (stored[:999], b"my notes", b""):
        (tmp_path / "other").write_bytes(content)
        with pytest.raises(ValueError, match="not a whole checkpoint"):
            ecg.optimize(4, checkpoint=tmp_path / "other")
        assert (tmp_path / "other").read_bytes() == content


VERSION_1 = """pyshapes-ecg 1
# a comment
terms 2
1.5 2 0.1 0 0.5 0 0.25 0 0 1e-3
-0.5 3 0 0 0.2 0 0.1 0.1 0 0.2
end
"""


def test_text_round_trips_exactly(tmp_path):
    psi = ecg.lithium(41)
    psi.save(tmp_path / "a", "two\nlines")
    again = pyshapes.load(tmp_path / "a")
    for name in ("matrices", "shifts", "coefficients"):
        assert (getattr(again, name) == getattr(psi, name)).all()


@pytest.mark.parametrize(
    "text",
    [
        VERSION_1,
        "\ufeff" + VERSION_1.upper().replace("E-3", "D-3").replace("\n", "\r\n"),
        VERSION_1.replace(" ", "\t"),
    ],
)
def test_version_1(tmp_path, text):
    (tmp_path / "a").write_bytes(text.encode())
    psi = pyshapes.load(tmp_path / "a")
    assert psi.matrices[0].tolist() == [[2, 0.1, 0], [0.1, 0.5, 0], [0, 0, 0.25]]
    assert (psi.shifts[0].tolist(), psi.coefficients.tolist()) == ([0, 0, 1e-3], [1.5, -0.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.2\nend\n", "0.", "truncated at term 2 of 2"),
        ("terms 2", "terms 3", "term 3 is missing"),
        ("terms 2", "terms 1", "term 2 is extra"),
        ("-0.5 3", "nan 3", "term 2 .*not finite"),
        ("-0.5 3", "-0.5 1e999", "term 2 .*not finite"),
        ("-0.5 3", "-0.5 -3", "term 2 .*not square-integrable"),
        ("2 0.1", "2 1.1", "term 1 .*not square-integrable"),
        ("-0.5 3", "-0.5", r"term 2 \(line 5\) has 9 entries"),
        ("-0.5 3", "-0.5 three", "term 2 .*'three'"),
        ("ecg 1", "ecg 2", "expected 'charge' and a number"),
        ("ecg 1", "ecg 3", "format version 3"),
        ("end\n", "end\nend\n", "after 'end'"),
    ],
)
def test_damaged_text(tmp_path, old, new, message):
    (tmp_path / "a").write_text(VERSION_1.replace(old, new))
    with pytest.raises(WaveFunctionError, match=message):
        pyshapes.load(tmp_path / "a")


def test_the_papers_exponents(random):
    alpha, beta, r = (
        np.array([-3, -0.5, -0.2]),
        np.array([-0.1, 0.02, -0.3]),
        random.normal(size=(3, 3)),
    )
    psi = GaussianExpansion.from_exponents([alpha], [beta], [[0, 0, 1]], [1])
    exponent = alpha @ (r**2).sum(axis=1) + beta @ ((r[[0, 0, 1]] - r[[1, 2, 2]]) ** 2).sum(axis=1)
    assert_close(-np.trace(r.T @ psi.matrices[0] @ r), exponent)
    with pytest.raises(WaveFunctionError, match="term 1 .*not square-integrable"):
        GaussianExpansion.from_exponents([-alpha], [beta], [[0, 0, 1]], [1])
    with pytest.raises(WaveFunctionError, match="not symmetric"):
        GaussianExpansion([np.tri(3)], [[0, 0, 1]], [1])
    with pytest.raises(ValueError, match="read-only"):
        psi.matrices[0, 0, 0] = 1
