"""Draws a survey's estimates against its true errors, from the file that `survey --csv` wrote."""

import argparse
import csv
import math
from pathlib import Path

from matplotlib.figure import Figure

Row = dict[str, str]

# The band of estimates that are within this factor of the truth is shaded.
SHARP = 3

GROUPS = {
    "max norm": ("o", ("max-",)),
    "rms norm": ("s", ("rms-",)),
    "a report": ("^", ("point-", "integral-", "flux-", "maximum-")),
}


def columns(rows: list[Row], *names: str) -> list[list[float]]:
    return [[float(row[name]) for row in rows] for name in names]


def draw(rows: list[Row]) -> Figure:
    """The runs that said `met`: on the left how sharp the estimate is, on the right whether `met` is true."""
    met = [row for row in rows if row["status"] in ("met", "FALSE")]
    false = sum(row["status"] == "FALSE" for row in met)
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    figure.suptitle(f"{len(rows)} random problems: {len(met)} say met, {false} of them falsely")
    for axes, name in zip(figure.subplots(1, 2, sharey=True), ("estimate", "tolerance"), strict=True):
        for label, (marker, goals) in GROUPS.items():
            group = [row for row in met if row["goal"].startswith(goals)]
            axes.loglog(*columns(group, name, "truth"), marker, markersize=4, alpha=0.7, label=label)
        values = [value for value in columns(met, name)[0] if 0 < value < math.inf]
        ends = [min(values) / 2, max(values) * 2]
        axes.plot(ends, ends, color="black", linewidth=0.8, label=f"truth = {name}")
        if name == "estimate":
            low, high = ([end * factor for end in ends] for factor in (1 / SHARP, SHARP))
            axes.fill_between(ends, low, high, color="0.9", label=f"within {SHARP} times")
            axes.set_ylabel("true error / scale")
        axes.set_xlabel(f"{name} / scale")
        axes.legend(loc="upper left")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the survey's CSV file")
    parser.add_argument("picture", type=Path, help="the file to write, such as survey.svg")
    parser.add_argument("--indicator", default="Richardson", help="whose lines to draw, as the file names it")
    arguments = parser.parse_args()
    with arguments.table.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["indicator"] == arguments.indicator]
    if not any(row["status"] in ("met", "FALSE") for row in rows):
        parser.error(f"{arguments.table} has no run with {arguments.indicator} that says met")
    draw(rows).savefig(arguments.picture)


if __name__ == "__main__":
    main()
