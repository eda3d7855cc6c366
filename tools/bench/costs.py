"""What a cell costs, where the time goes, and how a run scales: amr against itself and the memory bus."""

import json
import math
import re
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from contenders import HERE, amr_run, execute, repeat
from earlier import against_release_1
from present import figures, table

FIXED = "adapt.enabled=false adapt.max_cells=3e7 --no-fields"
CIRCLE = "body=[{name='a',shape='circle',center=[0.4,0.55],radius=0.2}]"
# What the scalar solver must read and write, in bytes for each cell. A sweep reads the residual and writes
# the change (16), reads the factors (24), and reads and writes φ (16). A residual reads φ and the source,
# and is written.
TRAFFIC = {"sweeps": 56, "residuals": 24}
OVERHEADS = ("estimating", "regridding", "transfer plans")


@dataclass(frozen=True)
class Phase:
    name: str
    level: int | None
    seconds: float
    cells: int


@dataclass(frozen=True)
class Cost:
    cells: int
    patches: int
    seconds: float
    megabytes: float
    phases: list[Phase]


def phases(printed: str) -> list[Phase]:
    """The table that `--profile` prints."""
    rows = re.findall(r"^  ([a-z' ]+?) {2,}(-?\d+ +)?(\d+\.\d+) +\d+ *(\d*)", printed, re.MULTILINE)
    return [
        Phase(name, int(n) if n else None, float(ms) / 1e3, int(cells or 0)) for name, n, ms, cells in rows
    ]


def measure(binary: Path, case: str, setting: str, tables: str = "") -> Cost:
    """A bundled case, or a file of `cases` without its exact solution and with more `tables`."""
    with tempfile.TemporaryDirectory() as folder:
        if case.endswith(".toml"):
            text = (HERE / "cases" / case).read_text().partition("[exact]")[0]
            Path(case := f"{folder}/case.toml").write_text(text + tables)
        command = amr_run(binary, case, f"{setting} --profile", f"{folder}/out")
        printed, seconds, megabytes = repeat(command, lambda _, seconds: seconds)
        summary = json.loads(Path(folder, "out/summary.json").read_text())
    patches = sum(level["patches"] for level in summary["levels"])
    return Cost(summary["cells"], patches, seconds, megabytes, phases(printed))


def patches(columns: int, rows: int, width: float, height: float) -> str:
    """Forced patches on a lattice over the unit square. Their sides are these shares of its pitch."""
    corners = [(i / columns, j / rows) for i in range(columns) for j in range(rows)]
    size = [width / columns, height / rows]
    return "".join(
        f"[[refine]]\ncenter={[x + size[0] / 2, y + size[1] / 2]}\nsize={size}\n" for x, y in corners
    )


def per_cell(binary: Path, case: str, variants: dict[str, tuple[str, str]]) -> str:
    """The first variant is the one that the others are held against."""
    costs = {name: measure(binary, case, f"{FIXED} {more[0]}", more[1]) for name, more in variants.items()}
    first = next(iter(costs.values()))
    rows = [
        [
            name,
            f"{cost.cells:,}",
            f"{cost.patches:,}",
            figures(1e9 * cost.seconds / cost.cells),
            f"{cost.seconds / cost.cells / (first.seconds / first.cells):.2f}",
            f"{1e6 * cost.megabytes / cost.cells:.0f}",
        ]
        for name, cost in costs.items()
    ]
    return table("Problem, Cells, Patches, ns a cell, Against the first, Peak bytes a cell", rows)


def hard_variants(n: int, primes: tuple[int, int]) -> dict[str, tuple[str, str]]:
    """The problems on which other codes slow down, with about n² cells."""
    square = f"domain.cells=[{n},{n}]"
    return {
        "plain": (square, ""),
        "prime counts": (f"domain.cells=[{primes[0]},{primes[1]}]", ""),
        "cells of aspect 100": (f"domain.cells=[{n // 10},{10 * n}]", ""),
        "data of size 1e-20": (f"{square} A=1e-20", ""),
        "a domain of a micron": (f"{square} L=1e-6", ""),
        "patches 8 cells wide": (square, patches(40, 1, 160 / n, 1)),
        "around a circle": (f"{square} {CIRCLE}", ""),
    }


def scalar(binary: Path) -> str:
    more = {
        "small": ("domain.cells=[320,320]", ""),
        "large": ("domain.cells=[3200,3200]", ""),
        "few patches": ("domain.cells=[1600,1600]", patches(5, 2, 0.6, 0.6)),
        "many patches": ("domain.cells=[1600,1600]", patches(100, 50, 0.75, 0.5)),
    }
    return per_cell(binary, "scalar.toml", hard_variants(960, (967, 953)) | more)


def flow(binary: Path) -> str:
    more = {"small": ("domain.cells=[320,320]", ""), "large": ("domain.cells=[2048,2048]", "")}
    return per_cell(binary, "flow.toml", hard_variants(640, (641, 631)) | more)


def solid(binary: Path) -> str:
    costs = {"2-D": measure(binary, "poisson.toml", FIXED), "3-D": measure(binary, "cube.toml", FIXED)}
    costs["3-D, with its output"] = measure(
        binary, "cube.toml", "adapt.max_cells=3e7 domain.cells=[272,272,272]"
    )
    rows = [
        [name, f"{cost.cells:,}", figures(1e9 * cost.seconds / cost.cells), f"{cost.megabytes:,.0f}"]
        for name, cost in costs.items()
    ]
    return table("Problem, Cells, ns a cell, Peak MB", rows)


def shares(binary: Path) -> str:
    runs = ["backstep", "backstep Re=600 length=40 report.reattachment.tolerance=0.012", "cavity", "cylinder"]
    runs += ["boundary-layer eps=1e-4", "oblique-layer Pe=1e5", "oblique-shear"]
    rows = []
    for run in runs:
        case, _, setting = run.partition(" ")
        found = measure(binary, case, setting).phases
        total = sum(phase.seconds for phase in found)
        parts = [sum(phase.seconds for phase in found if phase.name == name) / total for name in OVERHEADS]
        rows.append([f"`{run}`", *(f"{part:.0%}" for part in [*parts, sum(parts)])])
    return table("Run, Estimating, Regridding, Transfer plans, Together", rows)


def output(binary: Path) -> str:
    """Every patch has 16² cells, and stands alone on 16² cells of the base grid."""
    rows = []
    first: dict[str, float] = {}
    for columns, count in (40, 25), (125, 80):
        for option in "", "--no-mesh":
            with tempfile.TemporaryDirectory() as folder:
                text = (HERE / "cases/scalar.toml").read_text().partition("[exact]")[0]
                Path(folder, "case.toml").write_text(text + patches(columns, count, 0.5, 0.5))
                grid = f"adapt.enabled=false adapt.max_cells=3e7 domain.cells=[{16 * columns},{16 * count}]"
                command = amr_run(binary, f"{folder}/case.toml", f"{grid} {option} --profile", folder)
                seconds = repeat(command, lambda printed, _: phases(printed)[-1].seconds)[1]
                summary = json.loads(Path(folder, "summary.json").read_text())
                size = Path(folder, "solution.hdf").stat().st_size / summary["cells"]
            number = sum(level["patches"] for level in summary["levels"])
            each = seconds / number
            figured = [figures(seconds), figures(1e6 * each), f"{each / first.setdefault(option, each):.2f}"]
            rows.append([f"`{option}`" if option else "", f"{number:,}", *figured, f"{size:.0f}"])
    return table("Option, Patches, Seconds, µs a patch, Against the fewer, Bytes a cell", rows)


def bandwidth(binary: Path) -> str:
    source, target, fastest = np.ones(1 << 26), np.ones(1 << 26), math.inf
    for _ in range(5):
        start = time.perf_counter()
        np.copyto(target, source)
        fastest = min(fastest, time.perf_counter() - start)
    copy = 2 * source.nbytes / fastest
    found = measure(binary, "poisson.toml", f"{FIXED} domain.cells=[3200,3200]").phases
    rates = {"a copy of 512 MB, read and written": copy}
    rates |= {
        p.name: TRAFFIC[p.name] * p.cells / p.seconds for p in found if p.level == 0 and p.name in TRAFFIC
    }
    rows = [[name, f"{rate / 1e9:.1f}", f"{rate / copy:.0%}"] for name, rate in rates.items()]
    return table("Work, GB/s, Share of the copy's", rows)


def ranks(binary: Path) -> str:
    """The binary that has the `mpi` feature is in a folder of its own, since it takes longer to start."""
    rows, times = [], []
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            peaks = Path(folder, "peaks")
            launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(count)]
            launcher += ["time", "--append", "--format=%M", f"--output={peaks}"]
            run = amr_run(
                binary.parents[1] / "mpi/release/amr",
                "cavity",
                f"{FIXED} domain.cells=[1536,1536]",
                f"{folder}/out",
            )
            times.append(execute([*launcher, *run])[1])
            peak = max(map(int, peaks.read_text().split())) * 1024 / 1e6
        rows.append([str(count), figures(times[-1]), f"{times[0] / times[-1]:.2f}", f"{peak:,.0f}"])
    return table("Ranks, Seconds, Speed-up, Peak MB of a rank", rows)


# Each study's title, and what makes its table.
STUDIES: dict[str, tuple[str, Callable[[Path], str]]] = {
    "scalar-cost": ("The cost of a cell: Poisson's equation", scalar),
    "flow-cost": ("The cost of a cell: Kovasznay's flow", flow),
    "solid-cost": ("The cost of a cell in three dimensions", solid),
    "shares": ("The share of a run that is not solving", shares),
    "output": ("Writing the results of many patches", output),
    "release-1": ("Whole runs against release 1", against_release_1),
    "bandwidth": ("The scalar smoother on 3200² cells, against the memory bus", bandwidth),
    "ranks": ("Two MPI ranks against one: the Re 1000 cavity on 1536² cells", ranks),
}
