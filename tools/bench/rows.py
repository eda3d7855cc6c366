"""The rows of the benchmark: a problem, an accuracy, and who attempts it with which settings.

An adaptive run lists the tolerance that the row asks for first, and only that setting counts; the others fill
the plot. The settings of peers and of uniform grids are found by trial against the known answer, and the
fastest that is accurate enough counts.
"""

from dataclasses import dataclass

import exact
from contenders import Amr, Contender, Peer, Truth

# From Taylor-Hood elements at two high orders, which agree to 0.0002, 0.002 and 0.00003.
REATTACHMENT_100 = 3.9695
REATTACHMENT_600 = 12.192
CAVITY_BACKFLOW = -0.38857
# Schäfer and Turek's coefficient, as a force.
CYLINDER_DRAG = 5.579535 / 500
# From Taylor-Hood elements of orders 4 and 5, which agree to 5e-5.
WING_DRAG = 0.08666
ONLY_DRAG = "report=[{name='drag',kind='force',body='cylinder',component='x'}]"


@dataclass(frozen=True)
class Row:
    title: str
    truth: Truth
    # The largest error that counts as an answer.
    target: float
    # The times of the others are divided by that of the first.
    contenders: list[Contender]


def asking(key: str, tolerances: list[float], also: str = "") -> list[str]:
    return [f"{also} {key}.tolerance={tolerance:.3g}".strip() for tolerance in tolerances]


def uniform(counts: list[int], also: str) -> list[str]:
    return [f"{also} adapt.enabled=false domain.cells=[{n},{n}]".strip() for n in counts]


def backstep(share: float, ngsolve: list[str], openfoam: list[str]) -> Row:
    target = share * REATTACHMENT_100
    return Row(
        f"Backward-facing step, Re 100: the reattachment length to {100 * share:g}%",
        REATTACHMENT_100,
        target,
        [
            Amr("backstep", asking("report.reattachment", [target, 10 * target, 3 * target])),
            Peer("NGSolve", "ngsolve_flow backstep 100 12", ngsolve),
            Peer("OpenFOAM", "openfoam backstep 100 12", openfoam),
        ],
    )


def boundary_layer(eps: float) -> Row:
    return Row(
        f"Boundary layers of width {eps:g}: the largest error to 1e-3",
        exact.boundary_layer(eps),
        1e-3,
        [
            Amr("boundary-layer", asking("adapt", [1e-3, 1e-2, 1e-4], f"eps={eps:g}")),
            Peer("NGSolve", f"ngsolve_layer boundary {eps:g}", ["3", "4", "5", "6", "8"]),
        ],
    )


ROWS = {
    "backstep": backstep(
        1e-3,
        ngsolve=["3 0.7 0.05", "4 0.7 0.02", "6 0.7 0.1"],
        openfoam=["48 32 6 1e-5 0.95", "96 64 6 1e-5 0.97", "192 128 6 1e-5 0.98"],
    ),
    "backstep-fine": backstep(1e-4, ngsolve=["4 0.7 0.02", "6 0.7 0.1"], openfoam=["192 128 6 1e-5 0.98"]),
    "backstep-600": Row(
        "Backward-facing step, Re 600: the reattachment length to 0.1%",
        REATTACHMENT_600,
        1e-3 * REATTACHMENT_600,
        [
            Amr("backstep", asking("report.reattachment", [0.012, 0.12, 0.04], "Re=600 length=40")),
            Peer("NGSolve", "ngsolve_flow backstep 600 40", ["4 0.6 0.05", "5 0.6 0.05"]),
            Peer("OpenFOAM", "openfoam backstep 600 40", ["200 64 6 1e-5 0.98"]),
        ],
    ),
    "cavity": Row(
        "Lid-driven cavity, Re 1000: u at (0.5, 0.1719) to 5e-4",
        CAVITY_BACKFLOW,
        5e-4,
        [
            Amr("cavity", asking("report.backflow", [5e-4, 5e-3, 1e-4])),
            Peer("NGSolve", "ngsolve_flow cavity", ["4 8 2", "4 10 2", "5 8 2", "4 12 2", "6 10 2"]),
            Peer("OpenFOAM", "openfoam cavity", ["64 4 1e-5 0.97", "128 6 1e-6 0.98", "256 6 1e-6 0.99"]),
        ],
    ),
    "cylinder": Row(
        "A cylinder in a channel, Re 20: the drag to 0.1%",
        CYLINDER_DRAG,
        1e-3 * CYLINDER_DRAG,
        [
            Amr("cylinder", asking("report.drag", [1e-3 * CYLINDER_DRAG, 1e-4, 3e-6], ONLY_DRAG)),
            Peer("NGSolve", "ngsolve_flow cylinder", ["3 0.2 0.015", "3 0.15 0.02", "4 0.2 0.05"]),
            Peer("OpenFOAM", "openfoam cylinder", ["16 1e-5 0.9", "32 1e-6 0.95", "80 1e-6 0.97"]),
        ],
    ),
    "wing": Row(
        "A NACA 0012 section at Re 500, in a box of 30 by 20 chords: the drag to 0.5%",
        WING_DRAG,
        5e-3 * WING_DRAG,
        [
            Amr("cases/wing.toml", asking("report.drag", [5e-3 * WING_DRAG, 4e-3])),
            Peer("NGSolve", "ngsolve_flow wing", ["2 2 0.6", "2 1 0.4", "3 2 0.9", "3 1.2 0.7"]),
        ],
    ),
    "boundary-layer": boundary_layer(1e-2),
    "boundary-layer-thin": boundary_layer(1e-4),
    "oblique-layer": Row(
        "A layer at 30°, Pe 1e5: the largest error to 1e-3",
        exact.oblique_layer(1e5),
        1e-3,
        [
            Amr("oblique-layer", asking("adapt", [1e-3, 1e-2, 1e-4], "Pe=1e5"), "amr, rotated"),
            Amr("oblique-layer", asking("adapt", [1e-3, 1e-2], "Pe=1e5 adapt.rotate=false"), "amr, aligned"),
            Amr("oblique-layer", uniform([1024, 2048], "Pe=1e5"), "amr, uniform"),
            Peer("NGSolve", "ngsolve_layer oblique 1e5", ["3 2 6", "3 4 6", "3 3 8", "4 2 4", "4 4 6"]),
        ],
    ),
    "oblique-shear": Row(
        "A shear layer at 30°: the largest error of the velocity to 1e-3",
        None,
        1e-3,
        [
            Amr("oblique-shear", asking("adapt", [1e-3, 1e-2]), "amr, rotated"),
            Amr("oblique-shear", asking("adapt", [1e-3, 1e-2], "adapt.rotate=false"), "amr, aligned"),
            Amr("oblique-shear", uniform([256, 512, 1024], ""), "amr, uniform"),
        ],
    ),
    "hill": Row(
        "The rotating hill: the largest error after one turn to 1e-2",
        None,
        1e-2,
        [
            Amr("rotating-hill", asking("adapt", [1e-2, 3e-2])),
            Amr("rotating-hill", uniform([384, 768], ""), "amr, uniform"),
        ],
    ),
    "poisson": Row(
        "Poisson's equation on 2048² cells, to the discretisation error of five-point differences",
        None,
        4e-7,
        [
            Amr("cases/poisson.toml", ["--no-fields"], judge="exact.phi=solution"),
            Peer("PyAMG", "pyamg_poisson poisson 2048", ["5", "6", "7"]),
        ],
    ),
    "threads": Row(
        "Two threads against one: the Re 1000 cavity on 768² cells",
        CAVITY_BACKFLOW,
        5e-4,
        [
            Amr("cavity", uniform([768], "--no-fields --threads 2"), "amr, two threads"),
            Amr("cavity", uniform([768], "--no-fields --threads 1"), "amr, one thread"),
        ],
    ),
}
