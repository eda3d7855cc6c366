"""Thin layers in NGSolve: high-order quadrilaterals, static condensation and a direct solver.

The meshes are built from the known position and width of each layer. Start-up and meshing are not timed.
"""

import time

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh

import exact
from peers import serve


def solve(
    mesh: ng.Mesh,
    order: int,
    velocity: ng.CF,
    diffusivity: float,
    given: ng.CF,
    samples: exact.Samples,
    upwinding: float = 0,
) -> dict[str, float]:
    """`upwinding` is the length that weights the streamline-upwind Petrov-Galerkin term."""
    start = time.perf_counter()
    space = ng.H1(mesh, order=order, dirichlet=".*")
    u, v = space.TnT()
    weak_form = diffusivity * ng.grad(u) * ng.grad(v) + velocity * ng.grad(u) * v
    if upwinding:
        residual = velocity * ng.grad(u) - diffusivity * ng.Trace(u.Operator("hesse"))
        weak_form += upwinding * residual * (velocity * ng.grad(v))
    form = ng.BilinearForm(weak_form * ng.dx, condense=True).Assemble()
    phi = ng.GridFunction(space)
    phi.Set(given, ng.BND, bonus_intorder=order)
    phi.vec.data -= form.mat.Inverse(space.FreeDofs(True), inverse="umfpack") * (form.mat * phi.vec)
    phi.vec.data += form.harmonic_extension * phi.vec
    seconds = time.perf_counter() - start
    x, y, truth = samples
    return {"seconds": seconds, "size": space.ndof, "error": np.abs(phi(mesh(x, y))[:, 0] - truth).max()}


def boundary(eps: float, order: int) -> dict[str, float]:
    """Three elements a side: two in the layer, whose widths grow with the order, and one outside it."""
    nodes = [0, 1 - 2.5 * order * eps, 1 - 0.7 * order * eps, 1]
    mesh = MakeStructured2DMesh(nx=3, ny=3, mapping=lambda s, t: (nodes[round(3 * s)], nodes[round(3 * t)]))
    given = (1 - ng.exp((ng.x - 1) / eps)) * (1 - ng.exp((ng.y - 1) / eps))
    return solve(mesh, order, ng.CF((1, 1)), eps, given, exact.boundary_layer(eps))


def oblique(peclet: float, order: int, columns: int, rows: int) -> dict[str, float]:
    """`rows` rows of elements follow the layer and widen with it; one more fills each side."""

    def place(x: float, t: float) -> tuple[float, float]:
        half_width = 7 * np.sqrt((x - exact.SOURCE[0]) / peclet)
        layer = exact.layer_height(np.array(x)) + half_width * np.linspace(-1, 1, rows + 1)
        return x, [0, *layer, 1][round(t * (rows + 2))]

    mesh = MakeStructured2DMesh(nx=columns, ny=rows + 2, mapping=place)
    c, s = np.cos(exact.ANGLE), np.sin(exact.ANGLE)
    x, y = ng.x - exact.SOURCE[0], ng.y - exact.SOURCE[1]
    given = (
        1 + ng.erf((y * c - x * s) * ng.sqrt(peclet / (2 * (ng.sqrt(x * x + y * y) + x * c + y * s))))
    ) / 2
    return solve(
        mesh, order, ng.CF((c, s)), 1 / peclet, given, exact.oblique_layer(peclet), 0.2 / (columns * order)
    )


if __name__ == "__main__":
    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    serve(boundary=boundary, oblique=oblique)
