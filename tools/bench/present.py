"""A row's results as a Markdown section and a plot of error against time."""

import os
import platform
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from contenders import Amr, Contender, Result
from rows import Row

# For each setting of a contender, its result or why there is none.
Attempts = dict[str, Result | str]


def counted(contender: Contender, attempts: Attempts, target: float) -> tuple[str, Result | str]:
    """The setting that stands for a contender: the fastest that is accurate enough, or else the nearest."""
    first = next(iter(attempts.items()))
    if isinstance(contender, Amr) and "tolerance" in first[0]:
        return first
    results = [(setting, result) for setting, result in attempts.items() if isinstance(result, Result)]
    return min(results, key=lambda item: (max(item[1].error, target), item[1].seconds), default=first)


def verdict(result: Result, ours: Result | str, target: float) -> str:
    """How a time compares with the first contender's. Only accurate answers are compared."""
    if not result.error <= target:
        return "**misses the target**"
    if result is ours:
        return "1"
    if isinstance(ours, str) or not ours.error <= target:
        return "**wins: the first has no answer**"
    ratio = result.seconds / ours.seconds
    return f"{figures(ratio)} times slower" if ratio >= 1 else f"**{figures(1 / ratio)} times faster**"


def figures(number: float) -> str:
    """Three significant figures, with no exponent."""
    return f"{float(f'{number:.3g}'):,g}"


def table(head: str, rows: Sequence[Sequence[str]]) -> str:
    lines = [head.split(", "), ["---", *["--:"] * head.count(", ")], *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"


def heading(name: str, title: str) -> str:
    return f"## {title}\n\n`tools/bench/run {name}` on {machine()}."


def section(name: str, row: Row, attempts: list[Attempts]) -> str:
    best = [counted(c, a, row.target) for c, a in zip(row.contenders, attempts, strict=True)]
    lines = [
        f"{heading(name, row.title)} The target is an error of {row.target:.2g}.\n",
        "| Program | Settings | Cells or unknowns | True error | Peak MB | Seconds | Against the first |",
        "|---|---|--:|--:|--:|--:|---|",
    ]
    for contender, (setting, result) in zip(row.contenders, best, strict=True):
        if isinstance(result, str):
            cells = f"| | | | **no answer** ({result.replace('|', ' ')})"
        else:
            cells = f"{result.size:,} | {result.error:.1e} | {result.megabytes:.0f} | "
            cells += f"{figures(result.seconds)} | {verdict(result, best[0][1], row.target)}"
        lines.append(f"| {contender.name} | `{setting}` | {cells} |")
    return "\n".join([*lines, f"\n![Error against time](performance/{name}.png)\n"])


def plot(row: Row, attempts: list[Attempts], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for contender, tried, marker in zip(row.contenders, attempts, "os^D", strict=False):
        points = sorted((r.seconds, r.error) for r in tried.values() if isinstance(r, Result))
        axes.loglog([s for s, _ in points], [e for _, e in points], marker=marker, label=contender.name)
    axes.axhline(row.target, color="grey", linestyle="--", label="target")
    axes.set(xlabel="seconds", ylabel="true error")
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def update(page: Path, name: str, text: str) -> None:
    """Replaces the row's section of the page, or adds it at the end."""
    begin, end = f"<!-- begin {name} -->\n", f"<!-- end {name} -->\n"
    before, found, rest = (page.read_text() if page.exists() else "").partition(begin)
    page.write_text(before + ("" if found else "\n") + begin + text + end + rest.partition(end)[2])
