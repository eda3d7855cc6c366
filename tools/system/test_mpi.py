"""Runs on real MPI ranks give what a serial run gives."""

import json
import os
import signal
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import pytest

from conftest import WORK, amr, mpich, mpirun, output_of

# The arguments of each run, its fields' tolerance, and the corners of its domain.
RUNS: dict[str, tuple[str, float, list[list[float]]]] = {
    "steady": ("backstep --set adapt.tolerance=4e-3", 4e-3, [[0, 0], [12, 2]]),
    "rotated": ("oblique-layer --set Pe=1e5", 1e-3, [[0, 0], [1, 1]]),
    "explicit": ("rotating-hill --set time.end=0.4 --set time.outputs=2", 1e-2, [[-1, -1], [1, 1]]),
    "implicit": (
        "taylor-green --set domain.cells=[160,160] --set time.end=0.1 --set time.outputs=1",
        1e-3,
        [[0, 0], [6, 6]],
    ),
    "solid": ("sphere", 1e-2, [[0.6, 0, 0], [3, 1, 1]]),
}


def run(name: str, folder: Path) -> list[str | Path]:
    return ["run", *RUNS[name][0].split(), "--threads", "1", "-o", folder]


def summary(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "summary.json").read_text()))


def probe(name: str, folder: Path) -> npt.NDArray[np.float64]:
    low, high = RUNS[name][2]
    points = folder / "points.csv"
    np.savetxt(points, np.random.default_rng(1).uniform(low, high, (3000, len(low))), delimiter=",")
    return np.loadtxt(amr("pure", "probe", folder, "--points", points).splitlines()[1:], delimiter=",")


def assert_agree(name: str, shared: Path, serial: Path) -> None:
    assert summary(shared)["status"] == summary(serial)["status"] == "met"
    assert np.abs(probe(name, shared) - probe(name, serial)).max() < RUNS[name][1] / 10
    for key, report in summary(serial)["reports"].items():
        bound = (report.get("tolerance") or RUNS[name][1]) / 10
        assert summary(shared)["reports"][key]["value"] == pytest.approx(report["value"], abs=bound)
    assert {path.name for path in shared.iterdir()} == {path.name for path in serial.iterdir()}


def ended(command: Sequence[str | Path], folder: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)


@pytest.mark.parametrize("name", RUNS)
def test_one_to_four_ranks_agree_with_a_serial_run(name: str, tmp_path: Path) -> None:
    amr("pure", *run(name, tmp_path / "serial"))
    assert name != "rotated" or any(level["rotated"] for level in summary(tmp_path / "serial")["levels"])
    for ranks in 1, 2, 3, 4:
        printed = output_of(*mpirun(ranks), *run(name, tmp_path / str(ranks)))
        assert printed.count("summary.json") == 1
        assert_agree(name, tmp_path / str(ranks), tmp_path / "serial")


@pytest.mark.parametrize("name", ["rotated", "explicit"])
def test_a_run_stopped_on_three_ranks_resumes_on_two(name: str, tmp_path: Path) -> None:
    amr("pure", *run(name, tmp_path / "serial"))
    folder = tmp_path / "shared"
    command = [*mpirun(3), *run(name, folder), "--checkpoint-every", "0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as launcher:
        while not (folder / "checkpoint.amr").exists():
            assert launcher.poll() is None
            time.sleep(0.001)
        # One rank's signal stops them all.
        ranks = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        os.kill(int(ranks[-1]), signal.SIGTERM)
        assert launcher.wait(120) == 130
    assert summary(folder)["status"] == "interrupted"
    output_of(*mpirun(2), *run(name, folder), "--resume")
    assert_agree(name, folder, tmp_path / "serial")


@pytest.mark.parametrize(
    ("arguments", "code", "phrase"),
    [
        ("backstep --set Ree=3", 2, "Ree"),
        ("backstep --colour", 2, "--colour"),
        ("backstep -o taken/out", 1, "cannot write"),
        # Only the last rank's tiles reach this corner.
        (
            "boundary-layer --set domain.cells=[400,400] --set adapt.enabled=false"
            " --set equation.diffusivity=if(min(x,y)>0.8,-1,1)",
            2,
            "diffusivity",
        ),
    ],
)
def test_an_error_ends_all_ranks_with_one_message(
    arguments: str, code: int, phrase: str, tmp_path: Path
) -> None:
    (tmp_path / "taken").touch()
    done = ended([*mpirun(3), "run", *arguments.split()], tmp_path)
    assert (done.returncode, done.stderr.count("error:")) == (code, 1), done.stderr
    assert phrase in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_a_build_without_mpi_refuses_to_run_twice_over(tmp_path: Path) -> None:
    done = ended([*mpirun(2)[:-1], WORK / "amr-pure", "run", "backstep"], tmp_path)
    assert (done.returncode, done.stderr.count("--features mpi")) == (2, 1), done.stderr


@pytest.mark.parametrize("name", ["steady", "rotated", "explicit"])
def test_two_ranks_of_mpich_agree_with_a_serial_run(name: str, tmp_path: Path) -> None:
    amr("pure", *run(name, tmp_path / "serial"))
    assert output_of(*mpich(2), *run(name, tmp_path / "shared")).count("summary.json") == 1
    assert_agree(name, tmp_path / "shared", tmp_path / "serial")


def test_mpich_ends_all_ranks_with_one_message(tmp_path: Path) -> None:
    for binary, phrase in (WORK / "amr-mpich", "Ree"), (WORK / "amr-pure", "--features mpi"):
        done = ended([*mpich(2)[:-1], binary, "run", "backstep", "--set", "Ree=3"], tmp_path)
        assert (done.returncode, done.stderr.count("error:"), phrase in done.stderr) == (2, 1, True), (
            done.stderr
        )


def test_the_launcher_of_another_mpi_is_refused(tmp_path: Path) -> None:
    done = ended([*mpirun(2)[:-1], WORK / "amr-mpich", "run", "backstep"], tmp_path)
    assert (done.returncode, done.stderr.count("MPI sees each alone")) == (2, 1), done.stderr
    assert not list(tmp_path.iterdir())


def test_the_rank_is_the_one_that_mpi_gives(tmp_path: Path) -> None:
    """A launcher within another's job inherits its variables."""
    done = ended(["env", "OMPI_COMM_WORLD_RANK=5", *mpich(2), "run", "layer-1d"], tmp_path)
    assert (done.returncode, done.stdout.count("summary.json")) == (0, 1), done.stderr
