"""Times this build against an earlier commit: `python -m benchmarks.release [COMMIT]`.

Each runs in a process of its own, and they take turns. The exit status is 1 if anything got slower.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from math import isnan, nan
from pathlib import Path
from statistics import median

from benchmarks import molecules, workloads
from benchmarks.harness import BUILD, FOLDER

_GIT = "git", "-C", str(BUILD.parent)
_TOLERATED = 1.15  # two processes of one build differ by up to this
_SECONDS = 2  # for each workload, at least
_FEWEST_TURNS = 7
_MOST_SECONDS = 30  # after which a slow workload gets no further turn


def _last_release() -> str:
    """The commit that last recorded one."""
    log = "log", "-1", "--format=%h", "--diff-filter=A", "--", "tests/data/release-*/surface.json"
    return subprocess.check_output([*_GIT, *log], text=True).strip()


def _built(commit: str) -> Path:
    name = subprocess.check_output([*_GIT, "rev-parse", "--short", commit], text=True).strip()
    tree = FOLDER / name
    if not tree.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(dir=FOLDER))
        archive = subprocess.check_output([*_GIT, "archive", name])
        subprocess.run(["tar", "-xf", "-"], input=archive, cwd=unfinished, check=True)
        subprocess.run([sys.executable, "-m", "generator", "build"], cwd=unfinished, check=True)
        unfinished.rename(tree)
    return tree


def _server(tree: Path) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"}
    command, pipe = [sys.executable, workloads.__file__], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True)


def _cost(server: "subprocess.Popen[str]", name: str, seed: int) -> float:
    assert server.stdin and server.stdout
    print(seed, name, file=server.stdin, flush=True)
    return float(server.stdout.readline() or nan)  # nothing comes from one that has died


def _ratio(new: "subprocess.Popen[str]", old: "subprocess.Popen[str]", name: str) -> float:
    """A median over turns, since the speed of a machine drifts."""
    ratios: list[float] = []
    start, elapsed = time.perf_counter(), 0.0
    while elapsed < (_MOST_SECONDS if len(ratios) < _FEWEST_TURNS else _SECONDS):
        cost, old_cost = (_cost(server, name, len(ratios)) for server in (new, old))
        if isnan(cost):
            sys.exit(f"this build cannot run {name!r}")
        if isnan(old_cost):
            return nan
        ratios.append(cost / old_cost)
        elapsed = time.perf_counter() - start
    return median(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release")
    parser.add_argument(
        "commit", nargs="?", default=_last_release(), help="default: the last release"
    )
    parser.add_argument("--only", default="", metavar="WORD", help="the workloads that contain it")
    options = parser.parse_args()
    if not (names := [name for name in workloads.WORKLOADS if options.only in name]):
        parser.error(f"no workload contains {options.only!r}")
    tree, slower = _built(options.commit), []
    molecules.write_files()
    if hasattr(os, "sched_setaffinity"):  # cores differ, and waking another takes long
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with _server(BUILD.parent) as new, _server(tree) as old:
        print(f"| workload | time against {options.commit} |\n|---|--:|")
        for name in names:
            ratio = _ratio(new, old, name)
            print(f"| {name} | {ratio:.2f} |", flush=True)
            if ratio > _TOLERATED:
                slower.append(name)
    if slower:
        sys.exit(f"slower by over {_TOLERATED - 1:.0%}: {'; '.join(slower)}")


if __name__ == "__main__":
    main()
