"""Computes the finite-element values that the tests hold flows against, at two polynomial orders.

usage: tools/references/run [NAME...]
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import ngsolve as ng
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from flow import Flow, Point, Solved
from nut import heat_loss

# The first only gives the others a start.
ORDERS = 2, 4, 5

# A flow, and the values to take from it.
Problem = tuple[Flow, Callable[[Solved], list[float]]]


def cavity(rayleigh: float, prandtl: float, height: float = 1) -> Flow:
    outline = [((0, 0), "bottom"), ((1, 0), "right"), ((1, height), "top"), ((0, height), "left")]
    return Flow(
        outline, prandtl, 0.08, buoyancy=(0, rayleigh * prandtl), temperatures={"left": 1, "right": 0}
    )


def heat(flow: Flow, side: str = "right") -> Problem:
    return flow, lambda solved: [solved.outflux(3, side)]


def reattachment(flow: Flow, wall: float, inward: int) -> Problem:
    def value(solved: Solved) -> list[float]:
        def shear(x: float) -> float:
            return inward * float(ng.grad(solved.u)[1](solved.mesh(x, wall + 1e-10 * inward)))

        xs = np.linspace(0.5, 15, 300)
        k = max(k for k in range(len(xs) - 1) if shear(xs[k]) < 0 <= shear(xs[k + 1]))
        return [brentq(shear, xs[k], xs[k + 1])]

    return flow, value


def buoyant() -> dict[str, Problem]:
    air, disc = cavity(1e5, 0.71), ((0.5, 0.5), 0.2)
    cold = dict.fromkeys(["left", "right", "bottom", "top"], 0.0)
    axis: list[tuple[Point, str]] = [((0, 0), "slip"), ((0.25, 0), "body"), ((0.75, 0), "slip")]
    tube = replace(air, outline=[*axis, *air.outline[1:]], circle=((0.5, 0), 0.25), axisymmetric=True)
    roll = 1 - ng.y + 0.3 * ng.cos(np.pi * ng.x) * ng.sin(np.pi * ng.y)
    below = replace(cavity(1e4, 0.71), temperatures={"bottom": 1, "top": 0}, stirred=roll)
    return {
        "heated-cavity": heat(replace(cavity(1e6, 0.71), size=0.05)),
        "water": heat(cavity(1e5, 7)),
        "mercury": heat(cavity(1e4, 0.025)),
        "tall-cavity": heat(cavity(1e4, 0.71, 4)),
        "tilted-cavity": heat(replace(air, buoyancy=(0.71e5 / 2, 0.71e5 * 3**0.5 / 2))),
        "adiabatic-disc": heat(replace(air, circle=disc)),
        "hot-disc": heat(replace(air, circle=disc, temperatures=cold | {"body": 1}), "body"),
        "hot-sphere": heat(replace(tube, buoyancy=(0.71e4, 0), temperatures={"top": 0, "body": 1}), "top"),
        "heated-from-below": heat(below, "top"),
    }


def contraction() -> Problem:
    """The pressure drop and the speed at the entry."""
    points = [(-6, 0), (8, 0), (8, 0.5), (0, 0.5), (0, 2), (-6, 2)]
    outline = list(zip(points, ["slip", "outflow", "wall", "wall", "wall", "inlet"], strict=True))
    flow = Flow(outline, 1 / 50, 0.3, {(0, 0.5): 1e-5}, inflow=0.375 * (1 - ng.y**2 / 4))
    return flow, lambda solved: [solved.drop((-4, 0), (6, 0)), solved.u(solved.mesh(0, 0))]


def expansion(reynolds: float) -> Problem:
    points = [(-2, 0), (20, 0), (20, 1), (0, 1), (0, 0.5), (-2, 0.5)]
    outline = list(zip(points, ["slip", "outflow", "wall", "wall", "wall", "inlet"], strict=True))
    flow = Flow(outline, 1 / reynolds, 0.2, {(0, 0.5): 1e-5}, inflow=2 * (1 - 4 * ng.y**2), axisymmetric=True)
    return reattachment(flow, 1, -1)


def inlet_step() -> Problem:
    points = [(-4, 1), (0, 1), (0, 0), (26, 0), (26, 2), (-4, 2)]
    outline = list(zip(points, ["wall", "wall", "wall", "outflow", "wall", "inlet"], strict=True))
    return reattachment(Flow(outline, 1 / 300, 0.3, {(0, 1): 1e-4}, inflow=4 * (ng.y - 1) * (2 - ng.y)), 0, 1)


def bent_channel() -> Problem:
    mitre, turn = float(np.tan(np.pi / 8)) / 2, 2**0.5
    outer = [(-3, -0.5), (mitre, -0.5), (turn + 0.5, turn - mitre), (turn + 0.5, turn + 5)]
    inner = [(turn - 0.5, turn + 5), (turn - 0.5, turn + mitre), (-mitre, 0.5), (-3, 0.5)]
    outline = list(zip(outer + inner, [*["wall"] * 3, "outflow", *["wall"] * 3, "inlet"], strict=True))
    flow = Flow(outline, 1 / 20, 0.3, dict.fromkeys(inner[1:3], 1e-4), inflow=1 - 4 * ng.y**2)
    return flow, lambda solved: [solved.drop((-2, 0), (turn, turn + 4))]


def free_cylinder() -> Problem:
    outline = [((-20, -20), "slip"), ((40, -20), "outflow"), ((40, 20), "slip"), ((-20, 20), "inlet")]
    return Flow(outline, 1 / 40, 3, circle=((0, 0), 0.5), inflow=1), lambda solved: [
        solved.outflux(0, "body")
    ]


def airfoil() -> Problem:
    """The drag and the lift, on 480 chords of a spline through the bundled points."""
    table = np.loadtxt(Path(__file__).parents[2] / "cases/naca2412.dat", skiprows=1) @ [1, 1j]
    lengths = np.cumsum(abs(np.diff(table, prepend=table[0])))
    along = np.linspace(lengths[:-1], lengths[1:], 8, endpoint=False).T.ravel()
    section = [(z.real, z.imag) for z in CubicSpline(lengths, table)(along) * np.exp(-1j * np.radians(6))]
    outline = [((-1, -1), "slip"), ((3, -1), "outflow"), ((3, 1), "slip"), ((-1, 1), "inlet")]
    flow = Flow(outline, 1 / 200, 0.25, {section[0]: 1e-4}, section=section, inflow=1)
    return flow, lambda solved: [solved.outflux(0, "body"), solved.outflux(1, "body")]


def solve(flow: Flow, take: Callable[[Solved], list[float]]) -> list[list[float]]:
    mesh, solved, values = flow.mesh(max(ORDERS)), None, []
    for order in ORDERS:
        solved = Solved(flow, mesh, order, solved)
        values.append(take(solved))
    return values[-2:]


def main(names: list[str]) -> None:
    problems = buoyant() | {
        "contraction": contraction(),
        "sudden-expansion": expansion(100),
        "sudden-expansion-200": expansion(200),
        "inlet-step": inlet_step(),
        "bent-channel": bent_channel(),
        "free-cylinder": free_cylinder(),
        "airfoil": airfoil(),
    }
    known = [*problems, "hot-nut"]
    if unknown := set(names) - set(known):
        sys.exit(f"there is no problem {unknown.pop()}; they are {', '.join(known)}")
    for name in names or known:
        low, high = solve(*problems[name]) if name in problems else heat_loss()
        print(
            f"{name:22}", *(f"{b:.6f} ± {abs(b - a):.0e}" for a, b in zip(low, high, strict=True)), flush=True
        )


if __name__ == "__main__":
    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    main(sys.argv[1:])
