"""Prints a hash of each bundled case's solution, to show whether a change has moved any bit.

    python tools/hashes.py OLD/amr > before.txt
    python tools/hashes.py target/debug/amr | diff before.txt -

A hash covers every grid and value, the summary but for its clock times, and the reports' history.
Hashes depend on the machine, so compare two programs on one. Further arguments pick runs by name.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py

CASES = Path(__file__).parent.parent / "cases"

# Settings that make a case quick. The other cases run as they are.
QUICK = {
    "backstep-3d": "report.reattachment.tolerance=0.5",
    "bow-shock": "adapt.tolerance=0.12",
    "cavity-eddies": "adapt.max_cells=30000",
    "corner-layers": "eps=0.03 adapt.tolerance=6e-2",
    "cubic-cavity": "adapt.enabled=false domain.cells=[24,24,16]",
    "cylinder": "report.drag.tolerance=1e-4",
    "cylinder-3d": "adapt.enabled=false domain.cells=[96,32,16]",
    "double-mach": "time.end=0.02 time.outputs=1 adapt.tolerance=0.1",
    "duct": "report.developed-speed.tolerance=0.1 report.pressure-drop.tolerance=0.2",
    "heat-conduction": "adapt.tolerance=1e-4",
    "hot-nut": "report.heat.tolerance=0.2",
    "moving-front": "time.end=0.01 time.outputs=1 adapt.tolerance=0.2",
    "oblique-sheet": "a=3 b=-1 c=0.7 adapt.tolerance=0.1",
    "rotating-hill": "time.end=0.5 time.outputs=2 adapt.tolerance=0.03",
    "sphere": "report.drag.tolerance=0.2",
    "taylor-green": "time.end=0.5 time.outputs=2",
    "vortex-shedding": "time.end=0.005 time.outputs=1 report.drag.tolerance=1",
}

# Runs that take the paths which no bundled case does: the other options, and each way to give up.
VARIANTS = [
    ("boundary-layer", "adapt.coupling=passive"),
    ("boundary-layer", "adapt.max_levels=2"),
    ("oblique-layer", "adapt.max_cells=6000"),
    ("oblique-layer", "adapt.indicator=gradient"),
    ("oblique-layer", "adapt.indicator=least-squares solver.scheme=bounded adapt.tolerance=1e-2"),
    ("kovasznay", "adapt.enabled=false domain.cells=[43,37]"),
    ("cavity", "adapt.tolerance=1e-2"),
    ("channel-entry", 'report=[{name="end",kind="reattachment",side="bottom",tolerance=0.1}]'),
    ("oblique-shock", "adapt.norm=max"),
    ("layer-1d", "adapt.tolerance=1e-13"),
    ("burgers", "adapt.max_levels=2"),
    ("burgers", "adapt.max_cells=200"),
    ("burgers", "adapt.enabled=false"),
]


def solve(program: str, case: str, settings: str) -> tuple[str, str]:
    """The hash of a run, and how it ended."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = [word for setting in settings.split() for word in ("--set", setting)]
        ended = subprocess.run([program, "run", case, "-q", "-o", name, *options], capture_output=True)
        if not (folder / "summary.json").exists():
            sys.exit(f"{case} {settings}: {ended.stderr.decode()}")
        summary = json.loads((folder / "summary.json").read_text())
        for timed in [summary, *summary.get("rounds", [])]:
            del timed["seconds"]
        summary.pop("files", None)
        digest = hashlib.sha256(json.dumps(summary).encode())
        for path in sorted(folder.glob("solution*.hdf")):
            with h5py.File(path) as file:
                digest.update(str(file["hierarchy"].attrs["checksum"]).encode())
        for path in folder.glob("history.csv"):
            digest.update(path.read_bytes())
        return digest.hexdigest()[:16], summary.get("limit", summary["status"])


def main() -> None:
    """Runs the cases that the arguments name, or all."""
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    program, *wanted = sys.argv[1:]
    names = sorted(path.stem for path in CASES.glob("*.toml") if path.stem != "Cargo")
    for case, settings in [(name, QUICK.get(name, "")) for name in names] + VARIANTS:
        if case in wanted or not wanted:
            digest, ending = solve(program, case, settings)
            print(f"{digest}  {ending:15} {case} {settings}".rstrip(), flush=True)


if __name__ == "__main__":
    main()
