"""Records what a release promises, for `test_compatibility.py`: `python tests/record_release.py`.

Run it once, on the commit that is released. It uses public names alone.
"""

import contextlib
import inspect
import io
import json
import pickle
import re
import subprocess
import tempfile

import numpy as np
import pytest
from support import DATA, ROOT, bare, mixed

import pyshapes
from pyshapes import block_matrix, block_weights, bosonic_density, electron_density
from pyshapes.cli import main

MOLDEN = DATA / "li_rohf_ccpvtz.molden"
WATER = ROOT / "examples" / "water.molden"
R = [[0.1, 0.7, -0.4], [0.9, -0.2, 0.3], [-0.6, 0.4, 1.0]]
TILT = [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]]
PUBLIC_MODULES = [
    pyshapes,
    pyshapes.array_api,
    pyshapes.ecg,
    pyshapes.exact,
    pyshapes.plot,
    pyshapes.trap,
]
COMMANDS = (
    "info MOLDEN",
    "weights SOURCE",
    "weights SOURCE MOLDEN",
    "decompose SOURCE",
    "density SOURCE --grid 2",
    "solve 2 --effort 0.1 --output a.ecg",
    "lithium --no-figures",
    "matrix SOURCE",
    "trap 0.4,0.53 --count 2",
)


def expansion():
    return pyshapes.ecg.lithium(9)


def dot():
    return pyshapes.trap.spectrum([0.4, 0.53, 0.71], count=3, quanta=7)


def on_walkers():
    r = np.random.default_rng(0).normal(size=(3000, 3, 3))
    weights = np.square(mixed(r)) * np.exp(np.square(r).sum(axis=(1, 2)) / 2)
    return block_weights(mixed, walkers=r, walker_weights=weights)


# Every method, and every kind of axes.
CALLS = {
    "closed form": lambda: block_weights(expansion(), axes=TILT),
    "contraction": lambda: block_weights(MOLDEN, target_error=1e-9),
    "contraction, principal": lambda: block_weights(MOLDEN, axes="principal"),
    "closed form, average": lambda: block_weights(expansion(), axes="average"),
    "chains": lambda: block_weights(mixed, samples=4000, seed=3),
    "chains, average": lambda: block_weights(mixed, axes="average", samples=2000),
    "walkers": on_walkers,
    "control variate": lambda: block_weights(
        bare(pyshapes.load(MOLDEN)), nearby=MOLDEN, samples=2000
    ),
    "reduced": lambda: block_weights(WATER, reduced=3, orbitals="valence"),
    "reduced, independent": lambda: block_weights(WATER, reduced=2, samples=4000),
    "reduced, chains": lambda: block_weights(mixed, reduced=2, samples=4000),
    "rho of orbitals": lambda: electron_density(MOLDEN, R, axes=TILT),
    "rho in closed form": lambda: electron_density(expansion(), R, axes=TILT),
    "rho sampled": lambda: electron_density(mixed, R, samples=2048),
    "D in closed form": lambda: bosonic_density(expansion(), [32, 34], R),
    "D on a grid": lambda: bosonic_density(MOLDEN, 34, pyshapes.grid(1, [3, 1, 2]), samples=1024),
    "D sampled": lambda: bosonic_density(mixed, [32, 35], R, samples=1024),
    "weights of a trap": lambda: block_weights(dot()[1]),
    "D of a trap": lambda: bosonic_density(dot()[1], [32, 35], R),
    "matrix in closed form": lambda: block_matrix(expansion(), "hamiltonian"),
    "matrix of a trap": lambda: block_matrix(dot()[0], "potential"),
    "matrix sampled": lambda: block_matrix(mixed, "zz", samples=4000),
}


def numbers_of(result):
    if isinstance(result, pyshapes.trap.Spectrum):
        return {field: getattr(result, field) for field in ("energies", "errors", "weights")}
    name = "weights" if isinstance(result, pyshapes.BlockWeights) else "values"
    return {field: getattr(result, field) for field in (name, "errors", "samples")}


def output_of(words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(words)
    return text.getvalue()


def json_of(command, folder):
    """With inner keys too, as in "provenance.seed". It may write into the working directory."""
    paths = {"SOURCE": folder / "lithium.ecg", "MOLDEN": MOLDEN}
    fields = json.loads(output_of([str(paths.get(w, w)) for w in command.split()] + ["--json"]))
    inner = {key: value for key, value in fields.items() if isinstance(value, dict)}
    return fields | {f"{key}.{name}": inner[key][name] for key in inner for name in inner[key]}


def signature_of(function):
    """Each public argument's name and kind, and its default if that is a plain value."""
    plain = (type(None), str, int, float, tuple)
    return [
        [p.name, p.kind.name] + [repr(p.default)] * isinstance(p.default, plain)
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def public_names():
    names, callables = {}, {}
    for module in PUBLIC_MODULES:
        names[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(item):
                callables[path] = item
            elif inspect.isclass(item) and not issubclass(item, Exception):
                names[path] = [member for member in dir(item) if not member.startswith("_")]
                members = {f"{path}.{member}": getattr(item, member) for member in names[path]}
                callables |= {path: item} | {k: v for k, v in members.items() if callable(v)}
    return {"names": names, "signatures": {k: signature_of(v) for k, v in callables.items()}}


def surface(folder):
    library = next((ROOT / "build" / "native" / "lib").glob("libpyshapes*.0*"))
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        patch.chdir(scratch)
        keys = {command: list(json_of(command, folder)) for command in COMMANDS}
    flags = {
        name: sorted(set(re.findall(r"(?m)^  (--[\w-]+)", output_of([name, "--help"]))))
        for name in (command.split()[0] for command in COMMANDS)
    }
    c = sorted(re.findall(r"\bpyshapes_\w+", symbols))
    return public_names() | {"flags": flags, "json": keys, "c": c}


def wave_functions():
    import pyqmc.api
    from pyscf import gto, mcscf, scf

    molecule = gto.M(atom="H 0 0 0; H 0.3 0 1.1; H 1 0.4 0.2", spin=3, basis="6-31g", verbose=0)
    quartet = scf.ROHF(molecule).run()
    return {
        "expansion": expansion(),
        "from_file": pyshapes.load(MOLDEN),
        "from_pyscf": pyshapes.from_pyscf(mcscf.CASCI(quartet, 5, 3).run()),
        "from_log": pyshapes.from_log(np.linalg.slogdet),
        "from_single": pyshapes.from_single(np.linalg.det),
        "from_pyqmc": pyshapes.from_pyqmc(pyqmc.api.generate_wf(molecule, quartet)[0]),
        "from_trap": dot()[0] + 2 * dot()[1],
        "projection": pyshapes.project(MOLDEN, ["A_xz", "Δ_z"]),
        "projection_of_expansion": pyshapes.project(expansion(), "A_xyz"),
    }


def record(folder):
    folder.mkdir()
    expansion().save(folder / "lithium.ecg")
    line = pyshapes.grid(0.5, [2, 1, 3])
    results = {
        "weights": block_weights(MOLDEN, axes="principal"),
        "sampled_weights": block_weights(MOLDEN, orbitals=[1, 2, 1], spins=(2, 1), samples=600),
        "reduced_weights": block_weights(WATER, reduced=3, orbitals="1-5,1-3", spins=(5, 3)),
        "angstrom_density": electron_density(MOLDEN, pyshapes.grid(1, 2, unit="angstrom")),
        "density": electron_density(MOLDEN, line),
        "sampled_density": bosonic_density(MOLDEN, [34, 33], R, axes=TILT, samples=1024),
        "matrix": block_matrix(expansion(), "hamiltonian"),
        "sampled_matrix": block_matrix(expansion(), "potential", samples=600),
        "spectrum": dot(),
    }
    x = pyshapes.exact.coordinates()
    printed = {
        "sheet": pyshapes.density_sheet(expansion(), line, blocks=2),
        "comparison": pyshapes.compare(
            {n: block_weights(pyshapes.ecg.lithium(n)) for n in (9, 13)}
        ),
        "decomposition": pyshapes.exact.decompose(2 * pyshapes.exact.shape(35, x)),
        "system": pyshapes.system(spins=(2, 1)),
        "observables": expansion().observables(),
    }
    others = {
        "grid": line,
        "error": pyshapes.WaveFunctionError("why"),
        "warning": pyshapes.AccuracyWarning("why"),
    }
    functions = wave_functions()
    for name, item in (results | printed | others | functions).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item, 4))
    for name, result in results.items():
        is_json = "weights" in name or name == "matrix"
        result.save(folder / f"{name}{'.json' if is_json else '.npz'}")
    ion = pyshapes.ecg.optimize(2, charge=4, effort=0.1)
    ion.save(folder / "ion.ecg")

    contents = {"r": R} | {name: numbers_of(result) for name, result in results.items()}
    contents["ion"] = ion.energy()
    contents |= {name: str(item) for name, item in printed.items()}
    contents |= {name: psi(np.array([R]))[0] for name, psi in functions.items()}
    answers = {name: numbers_of(call()) for name, call in CALLS.items()}
    files = {"contents": contents, "answers": answers, "surface": surface(folder)}
    for name, fields in files.items():
        lines = (
            f"{json.dumps(k)}: {json.dumps(v, default=np.ndarray.tolist)}"
            for k, v in fields.items()
        )
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    record(DATA / f"release-{pyshapes.__version__}")
