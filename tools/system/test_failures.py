"""strace fails each call that changes the output folder in turn, and --resume then finishes the run."""

import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from conftest import WORK, amr

LINE = (
    "--set report=[{name='mid',kind='point',field='phi',at=[0.5]},{name='all',kind='line',from=[0],to=[1]}]"
)
RUNS = {
    "steady": f"layer-1d {LINE}",
    "unsteady": f"burgers --set nu=0.1 --set time.end=0.02 --set time.outputs=2 {LINE}",
}
CALLS = "write,ftruncate,fsync,close,rename,unlink"


def arguments(kind: str, folder: Path) -> list:
    return ["run", *RUNS[kind].split(), "--threads", "1", "--checkpoint-every", "0", "--quiet", "-o", folder]


def traced(command: list, log: Path, *options: str) -> tuple[subprocess.CompletedProcess, list[str]]:
    strace = ["strace", "-y", "-s0", "-o", log, f"--trace={CALLS}", *options, WORK / "amr-pure"]
    done = subprocess.run([*strace, *command], capture_output=True, text=True, timeout=60, check=False)
    return done, log.read_text().splitlines()


def changes(log: list[str], folder: Path) -> list[tuple[str, int]]:
    """The name of each call that writes to the folder, and its number among those of that name."""
    seen, found, written = Counter(), [], set()
    for name, target in re.findall(r"^(\w+)\(([^,)]*)", "\n".join(log), re.MULTILINE):
        seen[name] += 1
        closes_a_write = target in written and target.endswith(".part>")
        written = written | {target} if name == "write" else written - {target}
        if str(folder) in target and (closes_a_write or name not in ("close", "unlink")):
            found.append((name, seen[name]))
    return found


def results(folder: Path) -> dict[str, bytes | None]:
    """The summary and the checkpoint hold clock times."""
    timed = "summary.json", "checkpoint.amr"
    return {path.name: None if path.name in timed else path.read_bytes() for path in folder.iterdir()}


def stop_at_a_checkpoint(kind: str, folder: Path, log: Path) -> None:
    calls = [call for call in traced(arguments(kind, folder), log)[1] if call.startswith("rename")]
    after = next(n for n, call in enumerate(calls, 2) if "checkpoint" in call)
    shutil.rmtree(folder)
    traced(arguments(kind, folder), log, f"--inject=rename:signal=KILL:error=EIO:when={after}")
    assert (folder / "checkpoint.amr").is_file()
    assert not (folder / "summary.json").exists()


@pytest.mark.parametrize("resumed", [False, True])
@pytest.mark.parametrize("kind", RUNS)
def test_a_run_outlasts_the_failure_of_each_write(kind: str, resumed: bool, tmp_path: Path) -> None:
    start, folder, log = tmp_path / "start", tmp_path / "out", tmp_path / "log"
    stop_at_a_checkpoint(kind, start, log) if resumed else start.mkdir()
    command = arguments(kind, folder) + ["--resume"] * resumed

    def reset() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(start, folder)

    reset()
    calls, expected = changes(traced(command, log)[1], folder), results(folder)
    assert {name for name, _ in calls} >= {"write", "ftruncate", "close", "rename"} | (
        {"fsync"} if resumed else set()
    )
    for name, number in calls:
        # A disk that is full stays so.
        for when in [number] + [f"{number}+"] * (name == "write"):
            reset()
            done, _ = traced(command, log, f"--inject={name}:error=ENOSPC:when={when}")
            assert done.returncode == 1, (name, when)
            assert when != number or "No space left" in done.stderr, (name, when)
            # A steady run whose results have their names goes on from them, by other rounds.
            is_replay = (folder / "checkpoint.amr").exists() or not (folder / "solution.hdf").exists()
            amr("pure", *arguments(kind, folder), "--resume")
            assert results(folder).keys() == expected.keys(), (name, when)
            assert not is_replay or results(folder) == expected, (name, when)


def test_results_are_on_the_disk_before_the_checkpoint_is_removed(tmp_path: Path) -> None:
    folder = tmp_path / "out"
    stop_at_a_checkpoint("steady", folder, tmp_path / "log")
    log = traced([*arguments("steady", folder), "--resume"], tmp_path / "log")[1]

    def last(call: str, target: str) -> int:
        return max(n for n, line in enumerate(log) if line.startswith(call) and target in line)

    for name in "solution.hdf", "report.html", "all.csv", "summary.json":
        assert last("write", name) < last("fsync", name) < last("rename", name) < last("fsync", f"{folder}>")
    assert last("fsync", f"{folder}>") < last("unlink", f'{folder}/checkpoint.amr"')


def test_the_lock_is_one_that_nfs_can_take(tmp_path: Path) -> None:
    """flock(2): over NFS, an exclusive lock needs a file that is open for writing."""
    log = "\n".join(traced(arguments("steady", tmp_path), tmp_path / "log", "--trace=openat,flock")[1])
    (locked,) = re.findall(r"^flock\((\S+), LOCK_EX", log, re.MULTILINE)
    assert re.search(rf"O_WRONLY.* = {re.escape(locked)}", log)
