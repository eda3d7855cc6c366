"""The heat loss of the case `hot-nut`, by finite elements in NGSolve."""

import math

import ngsolve as ng
from netgen import occ


def prism(radius: float, sides: int) -> occ.TopoDS_Shape:
    angles = [2 * math.pi * k / sides for k in range(sides)]
    corners = [occ.Pnt(radius * math.cos(angle), radius * math.sin(angle), -0.4) for angle in angles]
    edges = [occ.Segment(corners[k - 1], corners[k]) for k in range(sides)]
    return occ.Face(occ.Wire(edges)).Extrude(0.8 * occ.Z)


def heat_loss() -> list[list[float]]:
    """The integral of |grad T|^2 at two orders, on a mesh that is graded toward the nut's edges."""
    nut = (prism(1, 6) - prism(0.5, 24)).Rotate(occ.Axis((0, 0, 0), occ.Y), 30)
    nut.faces.name = "nut"
    nut.edges.hpref = 1
    mesh = ng.Mesh(occ.OCCGeometry(occ.Box((-2, -2, -2), (2, 2, 2)) - nut).GenerateMesh(maxh=0.8))
    mesh.RefineHP(3, 0.25)
    values = []
    for order in 3, 4:
        space = ng.H1(mesh, order=order, dirichlet=".*")
        trial, test = space.TnT()
        form = ng.BilinearForm(ng.grad(trial) * ng.grad(test) * ng.dx, symmetric=True).Assemble()
        heat = ng.GridFunction(space)
        heat.Set(1, definedon=mesh.Boundaries("nut"))
        heat.vec.data -= form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * (form.mat * heat.vec)
        values.append([float(ng.InnerProduct(form.mat * heat.vec, heat.vec))])
    return values
