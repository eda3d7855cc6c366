"""Whole runs against those of release 1, which is built from this repository's history."""

import statistics
import subprocess
import tempfile
from pathlib import Path

from contenders import ENOUGH_SECONDS, HERE, amr_run, execute
from present import figures, table

RELEASE_1 = "c573e1c"
RUNS = [
    "backstep",
    "backstep Re=600 length=40 report.reattachment.tolerance=0.012",
    "cavity",
    "cylinder",
    "boundary-layer eps=1e-4",
    "oblique-layer Pe=1e5",
    "oblique-shear",
    "sphere",
    "shock-tube",
    "heat-conduction",
    "taylor-green",
]
FEWEST_PAIRS = 3


def release_1() -> Path:
    root = HERE.parents[1]
    binary = root / "target/release-1/release/amr"
    if not binary.is_file():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.run(["git", "archive", RELEASE_1], cwd=root, capture_output=True, check=True)
            subprocess.run(["tar", "--extract"], cwd=source, input=archive.stdout, check=True)
            build = "cargo build --quiet --release --locked --package amr-cli --target-dir"
            subprocess.run([*build.split(), binary.parents[1]], cwd=source, check=True)
    return binary


def against_release_1(binary: Path) -> str:
    """The two take turns, so that a change in the machine's speed falls on both."""
    binaries, rows = [release_1(), binary], []
    for run in RUNS:
        case, _, setting = run.partition(" ")
        pairs: list[list[float]] = []
        while len(pairs) < FEWEST_PAIRS or sum(map(sum, pairs)) < ENOUGH_SECONDS:
            with tempfile.TemporaryDirectory() as folder:
                commands = [amr_run(one, case, setting, f"{folder}/{n}") for n, one in enumerate(binaries)]
                pairs.append([execute(command)[1] for command in commands])
        medians = [figures(statistics.median(times)) for times in zip(*pairs, strict=True)]
        rows.append([f"`{run}`", *medians, f"{statistics.median(new / old for old, new in pairs):.2f}"])
    return table("Run, Release 1's seconds, Seconds, Ratio", rows)
