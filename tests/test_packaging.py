"""Every way of installing, and what importing costs."""

import shutil
import site
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from support import ROOT, run, tool

import pyshapes
from generator.toolchain import extension

pytestmark = pytest.mark.long

# One small system without optimisation: the full build is tested in place.
QUICK = {"PYSHAPES_PARTICLES": "2", "PYSHAPES_DIMENSIONS": "3", "CFLAGS": "-O0", "PYTHONPATH": ""}


@pytest.fixture
def checkout(tmp_path):
    names = run(
        tool("git"), "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
    ).stdout.splitlines()
    for name in (name for name in names if (ROOT / name).exists()):
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "checkout" / name)
    return tmp_path / "checkout"


def install_and_use(folder, *what):
    """In an environment that sees this one's dependencies, but not its editable pyshapes."""
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    (next((folder / "env").glob("lib/*/site-packages")) / "outer.pth").write_text(
        "\n".join(site.getsitepackages())
    )
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--ignore-installed",
        *what,
        cwd=folder,
        env=QUICK,
    )

    script = (
        "import pyshapes; print(pyshapes.__file__, pyshapes.shapes([[1, 2, 3], [0, 0, 0]]),"
        "pyshapes.ecg.lithium(9)); pyshapes.system(3).degrees"
    )
    done = run(python, "-c", script, cwd=folder, env=QUICK, status=1)
    assert done.stdout.startswith(str(folder)) and done.stdout.endswith(
        "[6. 1. 2. 3.] <GaussianExpansion of 9 terms>\n"
    )
    assert "leaves out N = 3" in done.stderr
    assert (
        pyshapes.__version__
        in run(python.with_name("pyshapes"), "--version", cwd=folder, env=QUICK).stdout
    )
    return python


def test_a_wheel_from_the_sdist(checkout, tmp_path):
    run(
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        "--outdir",
        tmp_path,
        checkout,
        cwd=tmp_path,
        env=QUICK,
    )
    (wheel,) = tmp_path.glob("*abi3*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert "pyshapes/py.typed" in names
    assert {name.split("/")[0] for name in names} == {
        "generator",
        "pyshapes",
        f"fermion_shapes-{pyshapes.__version__}.dist-info",
    }
    python = install_and_use(tmp_path, wheel)
    # The other plain installs go through such a wheel too, so its generator stands for theirs.
    arguments = ["build", "--out", "c", "--particles", 2, "--dimensions", 3]
    run(python, "-m", "generator", *arguments, cwd=tmp_path, env=QUICK)
    assert (tmp_path / "c" / "lib" / "libpyshapes.a").exists()


def test_from_git(checkout, tmp_path):
    for command in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -m test",
    ):
        run("git", *command.split(), cwd=checkout)
    install_and_use(tmp_path, f"git+{checkout.as_uri()}")


def test_a_plain_install_also_serves_inside_the_clone(checkout, tmp_path):
    python = install_and_use(tmp_path, checkout)
    script = "import pyshapes; print(pyshapes.__file__, pyshapes.shapes([[1, 2, 3], [0, 0, 0]]))"
    done = run(python, "-c", script, cwd=checkout, env=QUICK)
    assert done.stdout.startswith(str(checkout)) and done.stdout.endswith("[6. 1. 2. 3.]\n")


def test_editable_and_then_plain(checkout, tmp_path):
    install_and_use(tmp_path, "--editable", checkout)
    stale = (
        checkout
        / "build"
        / f"lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
        / "pyshapes"
        / "stale.py"
    )
    stale.parent.mkdir(parents=True)
    stale.touch()
    (tmp_path / "plain").mkdir()
    install_and_use(tmp_path / "plain", checkout)
    assert stale.parent.exists() and not list((tmp_path / "plain").rglob("stale.py"))


@pytest.mark.parametrize("free_threaded", [0, 1])
def test_the_limited_api_is_claimed_only_where_there_is_one(free_threaded):
    script = f"""
import runpy, setuptools, sysconfig
sysconfig.get_config_vars()["Py_GIL_DISABLED"] = {free_threaded}
def setup(ext_modules, options, **_):
    print(ext_modules[0].py_limited_api, "bdist_wheel" in options)
setuptools.setup = setup
runpy.run_path("setup.py")
from generator.toolchain.extension import FILE_NAME
print("abi3" in FILE_NAME)
"""
    claims = run(sys.executable, "-c", script, cwd=ROOT).stdout.split()
    assert claims == [str(not free_threaded)] * 3


def test_importing_loads_nothing_heavy():
    script = "import sys, pyshapes.cli; pyshapes.ecg.lithium(9).energy(); print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", script, cwd=ROOT).stdout.split())
    assert not loaded & {"generator", "iodata", "jinja2", "matplotlib", "pyscf", "scipy", "sympy"}


@pytest.mark.parametrize(
    ("missing", "arguments", "extra"),
    [
        ("matplotlib", "weights a.ecg --plot a.png", "plot"),
        ("trexio", "weights a.trexio", "trexio"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(tmp_path, missing, arguments, extra):
    (tmp_path / "a.trexio").mkdir()
    (tmp_path / "a.trexio" / "nucleus.txt").touch()
    script = f"import sys; sys.modules[{missing!r}] = None\n"
    script += "from pyshapes.cli import main; sys.exit(main())"
    done = run(
        sys.executable,
        "-c",
        script,
        *arguments.split(),
        status=1,
        cwd=tmp_path,
        env={"PYTHONPATH": str(ROOT)},
    )
    assert f"pip install '.[{extra}]'" in done.stderr


def test_the_extension_has_one_name_whatever_setuptools_would_call_it():
    script = """
import importlib.machinery, runpy, setuptools
importlib.machinery.EXTENSION_SUFFIXES.insert(0, ".abi3-x86_64-linux-gnu.so")
def setup(ext_modules, cmdclass, **_):
    command = cmdclass["build_ext"](setuptools.Distribution({"ext_modules": ext_modules}))
    command.ensure_finalized()
    print(command.get_ext_fullpath("pyshapes._native"))
setuptools.setup = setup
runpy.run_path("setup.py")
"""
    path = Path(run(sys.executable, "-c", script, cwd=ROOT).stdout.strip())
    assert path.parts[-2:] == ("pyshapes", extension.FILE_NAME)


def test_a_build_removes_an_extension_that_would_hide_its_own(tmp_path, monkeypatch):
    stale = [tmp_path / "_native.abi3-x86_64-linux-gnu.so", tmp_path / "_native.so"]
    other_python = tmp_path / "_native.cpython-399t-x86_64-linux-gnu.so"
    for path in (*stale, other_python):
        path.touch()

    def without_compiling(path, _):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()

    monkeypatch.setattr(extension.files, "create", without_compiling)
    extension.link_extension("", [], tmp_path / "cache", tmp_path / extension.FILE_NAME)
    assert set(tmp_path.glob("_native*")) == {tmp_path / extension.FILE_NAME, other_python}
