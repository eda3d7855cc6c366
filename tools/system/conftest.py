"""Runs of the binaries that `tools/system/run` builds."""

import functools
import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).parents[2]
WORK = ROOT / "target/system"
BACK_ENDS = ["pure", "libhdf5"]

# The arguments of each run, and the length or area of its domain.
CASES: dict[str, tuple[list[str | Path], float]] = {
    "aligned": (["backstep", "--set", "domain.cells=[48,8]"], 24),
    "rotated": (["oblique-layer", "--set", "Pe=1e5"], 1),
    "line": (["layer-1d"], 2),
    "box": ([Path(__file__).with_name("box.toml")], 6),
}

# Gives the output folder of a case, solved with a back end.
Solve = Callable[[str, str], Path]


def output_of(*command: str | Path, env: dict[str, str] | None = None) -> str:
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def amr(back_end: str, *arguments: str | Path) -> str:
    return output_of(WORK / f"amr-{back_end}", *arguments)


def mpirun(ranks: int) -> list[str | Path]:
    """The command that starts amr on this machine, whatever its user and its number of cores."""
    options = (
        "--allow-run-as-root --oversubscribe --mca mpi_yield_when_idle 1 --mca pml ob1 --mca btl self,vader"
    )
    return ["mpirun.openmpi", *options.split(), "-n", str(ranks), WORK / "amr-mpi"]


def mpich(ranks: int) -> list[str | Path]:
    """The same with MPICH."""
    return ["mpirun.mpich", "-n", str(ranks), WORK / "amr-mpich"]


def pvpython(script: str, *arguments: str | Path) -> dict[str, Any]:
    """Runs a script of this folder in ParaView, and gives the JSON that it prints."""
    # pvpython takes its Python library from the first python3 on PATH, which must be Debian's.
    environment = dict(os.environ, PATH="/usr/bin:" + os.environ["PATH"])
    # Xvfb would otherwise reset, and refuse connections briefly, each time ParaView closes a trial window.
    display = ["xvfb-run", "--auto-servernum", "--server-args=-noreset -screen 0 1280x1024x24"]
    output = output_of(*display, "pvpython", Path(__file__).with_name(script), *arguments, env=environment)
    return dict(json.loads(next(line for line in output.splitlines() if line.startswith("{"))))


@pytest.fixture(scope="session")
def solve() -> Solve:
    @functools.cache
    def solved(case: str, back_end: str) -> Path:
        folder = WORK / f"{case}-{back_end}"
        amr(back_end, "run", *CASES[case][0], "-o", folder, "--quiet")
        return folder

    return solved
