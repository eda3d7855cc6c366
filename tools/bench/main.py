"""Runs amr beside its peers, and writes a table and a plot of error against time for each row."""

import argparse
import sys
from pathlib import Path

import present
from contenders import Contender, Result, RunError
from rows import ROWS, Row

ROOT = Path(__file__).parents[2]


def attempt(contender: Contender, row: Row, binary: Path) -> present.Attempts:
    attempts: present.Attempts = {}
    for setting in contender.settings:
        try:
            attempts[setting] = contender.measure(setting, row.truth, binary)
        except RunError as error:
            attempts[setting] = str(error)
        print(f"  {contender.name} {setting}: {attempts[setting]}", file=sys.stderr)
    return attempts


def main() -> int:
    listing = "rows:\n" + "\n".join(f"  {name:21}{row.title}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser(
        "tools/bench/run", description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to run; all of them by default")
    parser.add_argument(
        "-o", "--output", type=Path, default=ROOT / "out/bench", help="`docs` updates the manual"
    )
    parser.add_argument("--amr", type=Path, default=ROOT / "target/release/amr", help="the binary to time")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]}; the rows are {', '.join(ROWS)}")
    if not arguments.amr.is_file():
        parser.error(f"there is no binary at {arguments.amr}")

    answered = True
    for name in arguments.rows or ROWS:
        row = ROWS[name]
        print(name, file=sys.stderr)
        attempts = [attempt(contender, row, arguments.amr.resolve()) for contender in row.contenders]
        answered &= all(any(isinstance(result, Result) for result in tried.values()) for tried in attempts)
        text = present.section(name, row, attempts)
        present.plot(row, attempts, arguments.output / "performance" / f"{name}.png")
        present.update(arguments.output / "performance.md", name, text)
        print(text)
    return 0 if answered else 1


if __name__ == "__main__":
    sys.exit(main())
