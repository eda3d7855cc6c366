"""Other programs on the benchmark's problems, each set up as a careful user would.

Each module is a command, `python -m peers.NAME PROBLEM NUMBER...`, that prints one JSON line: the solver's
`seconds`, its `size`, and either the `value` that the row asks for or the true `error`.
"""

import json
import sys
from collections.abc import Callable


def serve(**problems: Callable[..., dict[str, float]]) -> None:
    """Solves the problem named on the command line, with the numbers that follow it as arguments."""
    if len(sys.argv) < 2 or sys.argv[1] not in problems:
        sys.exit(f"the first argument must be one of: {', '.join(problems)}")
    print(json.dumps(problems[sys.argv[1]](*map(json.loads, sys.argv[2:]))))
