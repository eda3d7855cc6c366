"""Steady flows in NGSolve: high-order Taylor-Hood elements, Newton's method and a direct solver.

The meshes are graded by hand toward the singular corners. Start-up and meshing are not timed.
"""

import time
from pathlib import Path

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh
from scipy.optimize import brentq

from peers import serve

# Newton converges quadratically, so a last step this small leaves an error near its square.
LAST_STEP = 3e-3
# An intermediate Reynolds number only has to give the next one a start.
CONTINUATION_STEP = 0.1


def channel(length: float, maxh: float, corner_h: float) -> ng.Mesh:
    geometry = SplineGeometry()
    points = [(0, 0), (length, 0), (length, 2), (0, 2), (0, 1)]
    ids = [geometry.AppendPoint(*p, maxh=corner_h if p == (0, 1) else maxh) for p in points]
    for k, name in enumerate(["bottom", "outflow", "top", "inlet", "left"]):
        geometry.Append(["line", ids[k], ids[(k + 1) % len(ids)]], bc=name)
    return ng.Mesh(geometry.GenerateMesh(maxh=maxh, grading=0.7))


def solve(
    mesh: ng.Mesh, order: int, side: str, driven: ng.CF, reynolds: list[float]
) -> tuple[ng.GridFunction, dict[str, float]]:
    """The flow that is `driven` on one side, by continuation through `reynolds`, and what it cost."""
    start = time.perf_counter()
    walls = "left|right|bottom|top|inlet|body"
    velocity = ng.VectorH1(mesh, order=order, dirichletx=walls, dirichlety=f"{walls}|slip")
    space = velocity * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    state, viscosity = ng.GridFunction(space), ng.Parameter(1)
    w = state.components[0]
    w.Set(driven, definedon=mesh.Boundaries(side), dual=True)
    stokes = viscosity * ng.InnerProduct(ng.Grad(u), ng.Grad(v)) - ng.div(u) * q - ng.div(v) * p
    if "outflow" not in mesh.GetBoundaries():
        stokes -= 1e-9 * p * q  # Fixes the pressure's constant.
    jacobian = ng.BilinearForm((stokes + (ng.Grad(u) * w + ng.Grad(w) * u) * v).Compile() * ng.dx)
    load = ng.LinearForm((ng.Grad(w) * w * v).Compile() * ng.dx)
    change = state.vec.CreateVector()
    for value in reynolds:
        viscosity.Set(1 / value)
        for _ in range(20):
            jacobian.Assemble()
            load.Assemble()
            inverse = jacobian.mat.Inverse(space.FreeDofs(), inverse="umfpack")
            change.data = inverse * (load.vec - jacobian.mat * state.vec)
            state.vec.data += change
            step = np.abs(change.FV().NumPy()[: w.vec.size]).max()
            if step < (LAST_STEP if value == reynolds[-1] else CONTINUATION_STEP):
                break
        else:
            raise SystemExit(f"Newton did not converge at Re = {value}")
    return state, {"seconds": time.perf_counter() - start, "size": space.ndof}


def backstep(reynolds: float, length: float, order: int, maxh: float, corner_h: float) -> dict[str, float]:
    mesh = channel(length, maxh, corner_h)
    state, cost = solve(
        mesh,
        order,
        "inlet",
        ng.CF((4 * (ng.y - 1) * (2 - ng.y), 0)),
        [*range(100, int(reynolds), 100), reynolds],
    )

    def shear(x: float) -> float:
        return float(ng.Grad(state.components[0])[0, 1](mesh(x, 1e-10)))

    xs = np.linspace(0.5, length - 0.3, 400)
    k = max(k for k in range(len(xs) - 1) if shear(xs[k]) < 0 <= shear(xs[k + 1]))
    return cost | {"value": brentq(shear, xs[k], xs[k + 1])}


def cavity(order: int, n: int, grading: float) -> dict[str, float]:
    def graded(s: float) -> float:
        return float(1 + np.tanh(grading * (2 * s - 1)) / np.tanh(grading)) / 2

    mesh = MakeStructured2DMesh(nx=n, ny=n, mapping=lambda s, t: (graded(s), graded(t)))
    # Were the lid to move in the corners themselves, fluid would leak through the walls beside them.
    lid = ng.IfPos(ng.x * (1 - ng.x) - 1e-12, 1, 0)
    state, cost = solve(mesh, order, "top", ng.CF((lid, 0)), [100, 550, 1000])
    return cost | {"value": state.components[0](mesh(0.5, 0.1719))[0]}


def cylinder(order: int, maxh: float, body_h: float) -> dict[str, float]:
    geometry = SplineGeometry()
    geometry.AddRectangle((0, 0), (2.2, 0.41), bcs=("bottom", "outflow", "top", "inlet"))
    geometry.AddCircle((0.2, 0.2), r=0.05, leftdomain=0, rightdomain=1, bc="body", maxh=body_h)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=maxh, grading=0.7))
    mesh.Curve(order)
    inflow = ng.CF((1.2 * ng.y * (0.41 - ng.y) / 0.41**2, 0))
    state, cost = solve(mesh, order, "inlet", inflow, [1000])
    return cost | {"value": drag(mesh, state, order, 1e-3)}


def wing(order: int, maxh: float, grading: float) -> dict[str, float]:
    geometry = SplineGeometry()
    geometry.AddRectangle((-10, -10), (20, 10), bcs=("slip", "outflow", "slip", "inlet"))
    outline = np.loadtxt(Path(__file__).parents[1] / "cases/naca0012.dat", skiprows=1)[:-1]
    ids = [geometry.AppendPoint(x, y, maxh=2e-4 if x == 1 else 1) for x, y in outline[::-1]]
    for k in range(len(ids)):
        geometry.Append(["line", ids[k - 1], ids[k]], bc="body")
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=maxh, grading=grading))
    state, cost = solve(mesh, order, "inlet", ng.CF((1, 0)), [20, 120, 500])
    return cost | {"value": drag(mesh, state, order, 2e-3)}


def drag(mesh: ng.Mesh, state: ng.GridFunction, order: int, viscosity: float) -> float:
    """The residual against a function that is 1 on the body: it converges twice as fast as a surface sum."""
    u, p = state.components
    v = ng.GridFunction(u.space)
    v.Set(ng.CF((1, 0)), definedon=mesh.Boundaries("body"))
    residual = viscosity * ng.InnerProduct(ng.Grad(u), ng.Grad(v)) + ng.Grad(u) * u * v - p * ng.div(v)
    return float(-ng.Integrate(residual, mesh, order=3 * order))


if __name__ == "__main__":
    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    serve(backstep=backstep, cavity=cavity, cylinder=cylinder, wing=wing)
