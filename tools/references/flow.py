"""Steady incompressible or buoyant flow by Taylor-Hood elements in NGSolve, in a plane or about an axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry

Point = tuple[float, float]


@dataclass(frozen=True)
class Flow:
    """The unknowns are (u, v, p, T). A side that is not named `outflow`, `slip` or `inlet` is a wall."""

    # Anticlockwise: each corner, and the name of the side that starts there. A `slip` side runs along x.
    outline: Sequence[tuple[Point, str]]
    viscosity: float
    size: float
    # The size of the elements at corners where the solution is singular.
    corners: dict[Point, float] = field(default_factory=dict)
    # The centre and radius of a `body`. On the axis, its two poles must be corners of the outline.
    circle: tuple[Point, float] | None = None
    # The corners of a `body` in place of a circle, anticlockwise.
    section: Sequence[Point] = ()
    inflow: ng.CF | float = 0
    axisymmetric: bool = False
    buoyancy: Point = (0, 0)
    temperatures: dict[str, float] = field(default_factory=dict)
    # A first guess of T that leads away from an unstable state of rest.
    stirred: ng.CF | None = None

    def mesh(self, order: int) -> ng.Mesh:
        geometry = SplineGeometry()
        ids = [geometry.AppendPoint(*p, maxh=self.corners.get(p, self.size)) for p, _ in self.outline]
        for k, ((x, y), name) in enumerate(self.outline):
            start, end = ids[k], ids[(k + 1) % len(ids)]
            if name == "body" and self.circle:
                r = self.circle[1]
                left, top, right = (geometry.AppendPoint(x + n * r, y + r) for n in range(3))
                for arc in (start, left, top), (top, right, end):
                    geometry.Append(["spline3", *arc], bc=name, maxh=r / 4)
            else:
                geometry.Append(["line", start, end], bc=name)
        if self.circle and not self.axisymmetric:
            centre, r = self.circle
            geometry.AddCircle(centre, r=r, leftdomain=0, rightdomain=1, bc="body", maxh=r / 4)
        ids = [geometry.AppendPoint(*p, maxh=self.corners.get(p, self.size)) for p in self.section]
        for start, end in zip(ids, ids[1:] + ids[:1], strict=True):
            geometry.Append(["line", start, end], leftdomain=0, rightdomain=1, bc="body")
        mesh = ng.Mesh(geometry.GenerateMesh(maxh=self.size, grading=0.3))
        mesh.Curve(order)
        return mesh


class Solved:
    """A flow with velocities of one polynomial order, from the solution of a `lower` order or from rest."""

    def __init__(self, flow: Flow, mesh: ng.Mesh, order: int, lower: "Solved | None") -> None:
        self.flow, self.mesh, self.share = flow, mesh, ng.Parameter(1)
        names = set(self.mesh.GetBoundaries())
        fixed = [names - {"outflow", "slip"}, names - {"outflow"}, set(), set(flow.temperatures)]
        orders = [order, order, order - 1, order if flow.temperatures else 1]
        spaces = (
            ng.H1(self.mesh, order=k, dirichlet="|".join(on)) for k, on in zip(orders, fixed, strict=True)
        )
        self.state = ng.GridFunction(ng.FESpace(list(spaces)))
        self.u, self.v, self.p, self.heat = self.state.components
        self.jacobian, self.load = self.linearised(closed="outflow" not in names)
        if lower:
            for own, known in zip(self.state.components, lower.state.components, strict=True):
                own.Set(known)
            self.newton(1e-5)
        else:
            self.start()

    def start(self) -> None:
        flow = self.flow
        if flow.stirred is not None:
            self.heat.Set(flow.stirred)
            self.step(hold_heat=True)
            self.newton(1e-3)
            return
        self.u.Set(flow.inflow, definedon=self.mesh.Boundaries("inlet"))
        if flow.temperatures:
            sides = self.mesh.Boundaries("|".join(flow.temperatures))
            self.heat.Set(self.mesh.BoundaryCF(flow.temperatures, default=0), definedon=sides)
        # Continuation in the Rayleigh or the Reynolds number.
        for share in np.geomspace(1e-3 if flow.temperatures else 1 / 16, 1, 16):
            self.share.Set(share)
            self.newton(0.03)

    def linearised(self, closed: bool) -> tuple[ng.BilinearForm, ng.LinearForm]:
        """J and f about the present state x, such that the residual is J x - f."""
        flow, ((u, v, p, t), (a, b, q, s)) = self.flow, self.state.space.TnT()
        radius, carrier = ng.y if flow.axisymmetric else 1, ng.CF((self.u, self.v))
        viscosity = flow.viscosity if flow.temperatures else flow.viscosity / self.share

        def divergence(along: ng.CF, across: ng.CF) -> ng.CF:
            return ng.grad(along)[0] + ng.grad(across)[1] + (across / ng.y if flow.axisymmetric else 0)

        terms, load = -p * divergence(a, b) - q * divergence(u, v), ng.CF(0)
        carried = [(u, self.u, a, viscosity), (v, self.v, b, viscosity), (t, self.heat, s, 1)]
        for trial, known, test, diffusivity in carried[: 3 if flow.temperatures else 2]:
            terms += diffusivity * ng.grad(trial) * ng.grad(test)
            terms += (carrier * ng.grad(trial) + ng.CF((u, v)) * ng.grad(known)) * test
            load += carrier * ng.grad(known) * test
        terms += -self.share * t * ng.CF(flow.buoyancy) * ng.CF((a, b)) if flow.temperatures else t * s
        if flow.axisymmetric:
            terms += viscosity * v * b / ng.y**2
        if closed:
            terms -= 1e-12 * p * q  # Fixes the pressure's constant.
        dx = ng.dx(bonus_intorder=3)
        return ng.BilinearForm((radius * terms).Compile() * dx), ng.LinearForm((radius * load).Compile() * dx)

    def residual(self) -> ng.BaseVector:
        return (self.jacobian.Assemble().mat * self.state.vec - self.load.Assemble().vec).Evaluate()

    def step(self, hold_heat: bool = False) -> float:
        """One of Newton's, and its size in u as a share of u."""
        space, residual = self.state.space, self.residual()
        free = ng.BitArray(space.FreeDofs())
        if hold_heat:
            free[space.Range(3).start : space.Range(3).stop] = False
        change = (self.jacobian.mat.Inverse(free, inverse="umfpack") * residual).Evaluate()
        self.state.vec.data -= change
        return float(ng.Norm(change[space.Range(0)]) / ng.Norm(self.u.vec))

    def newton(self, last_step: float) -> None:
        """The error that is left is about the square of the last step."""
        if not any(self.step() < last_step for _ in range(30)):
            raise SystemExit("Newton's method did not converge")

    def outflux(self, component: int, side: str) -> float:
        """Of heat or momentum, as the residual against a function that is 1 on the side."""
        test = ng.GridFunction(self.state.space)
        test.components[component].Set(1, definedon=self.mesh.Boundaries(side))
        girth = 2 * np.pi if self.flow.axisymmetric else 1
        return -girth * float(ng.InnerProduct(self.residual(), test.vec))

    def drop(self, upstream: Point, downstream: Point) -> float:
        return float(self.p(self.mesh(*upstream)) - self.p(self.mesh(*downstream)))
