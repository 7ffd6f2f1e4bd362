"""Times the loading of large orbital files: `python -m benchmarks.loading`.

Each holds all the unrestricted orbitals of a copper cluster in cc-pVQZ. The rival is IOData's
overlap matrix alone, which its Molden reader computes at least once.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import iodata
import numpy as np
from iodata.convert import CCA_CONVENTIONS, convert_conventions
from iodata.formats.wfn import CONVENTIONS as WFN_CONVENTIONS
from iodata.orbitals import MolecularOrbitals
from iodata.overlap import compute_overlap
from pyscf import gto
from pyscf.tools import molden

import pyshapes
from benchmarks.molecules import water_cluster

_TRIANGLE = "Cu 0 0 0; Cu 2.3 0.2 0.1; Cu 1.1 2 0.3; O 1 1 -1.3"
_ATOMS = {False: f"{_TRIANGLE}; Cu 1.2 0.7 2; H 1.2 1 -2.3", True: _TRIANGLE}
_FORMATS = {False: ("molden", "fchk", "molekel"), True: ("wfn", "wfx")}  # pure, and Cartesian


def _calculation(is_cartesian: bool) -> Any:
    """Any orthonormal orbitals take as long to read as converged ones."""
    molecule = gto.M(atom=_ATOMS[is_cartesian], basis="cc-pvqz", spin=1, cart=is_cartesian)
    overlaps = molecule.intor("int1e_ovlp")
    values, vectors = np.linalg.eigh(overlaps)
    columns = (np.sqrt(overlaps.diagonal())[:, None] * vectors / np.sqrt(values))[:, ::-1]
    shells = [
        iodata.basis.Shell(
            molecule.bas_atom(n),
            [degree := molecule.bas_angular(n)],
            ["p" if degree > 1 and not is_cartesian else "c"],
            molecule.bas_exp(n),
            weights[:, None],
        )
        for n in range(molecule.nbas)
        for weights in molecule.bas_ctr_coeff(n).T
    ]
    # IOData's WFN writer needs its own order of Cartesian functions.
    conventions = CCA_CONVENTIONS | WFN_CONVENTIONS
    basis, size = iodata.basis.MolecularBasis(shells, CCA_CONVENTIONS, "L2"), molecule.nao
    order, signs = convert_conventions(basis, conventions)
    columns = columns[order] * signs[:, None]
    occupations = np.concatenate([1.0 * (np.arange(size) < n) for n in molecule.nelec])
    energies = np.tile(np.arange(size) / size, 2)
    return iodata.IOData(
        atnums=molecule.atom_charges(),
        atcoords=molecule.atom_coords(),
        obasis=iodata.basis.MolecularBasis(shells, conventions, "L2"),
        mo=MolecularOrbitals(
            "unrestricted", size, size, occupations, np.tile(columns, 2), energies
        ),
    )


def _seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def _at_the_limit() -> None:
    """In a process of its own, whose peak of memory is then that of loading."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "waters.molden")
        molden.from_scf(water_cluster(952, "sto-3g"), str(path))  # 19,992 primitives
        command = [
            sys.executable,
            "-c",
            "import sys, pyshapes; pyshapes.load(sys.argv[1])",
            str(path),
        ]
        start = time.perf_counter()
        with subprocess.Popen(command) as loading:
            peak = 0
            while loading.poll() is None:
                status = Path(f"/proc/{loading.pid}/status").read_text()
                peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
                time.sleep(0.1)
        seconds = time.perf_counter() - start
        print(
            f"{path.stat().st_size / 1e6:.0f} MB of text: {seconds:.0f} s, {peak * 1024e-9:.1f} GB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.loading")
    parser.add_argument("--rival", action="store_true", help="also time IOData (minutes)")
    parser.add_argument("--limit", action="store_true", help="time only 952 waters (on Linux)")
    options = parser.parse_args()
    if options.limit:
        _at_the_limit()
        return
    print("| format | basis functions | MB | seconds |\n|---|--:|--:|--:|")
    for is_cartesian, kinds in _FORMATS.items():
        data = _calculation(is_cartesian)
        size = data.obasis.nbasis
        for kind in kinds:
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
                warnings.simplefilter("ignore", iodata.utils.PrepareDumpWarning)
                path = Path(folder, kind)
                iodata.dump_one(data, str(path), fmt=kind, allow_changes=True)
                seconds = _seconds(partial(pyshapes.load, path))
                megabytes = path.stat().st_size / 1e6
            print(f"| {kind} | {size} | {megabytes:.0f} | {seconds:.2f} |", flush=True)
        if options.rival and not is_cartesian:
            seconds = _seconds(partial(compute_overlap, data.obasis, data.atcoords))
            print(f"| IOData's overlap matrix | {size} | | {seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
