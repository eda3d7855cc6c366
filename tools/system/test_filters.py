"""One filter of ParaView or of today's VTK, on the file as it is, gives whole contours and streamlines."""

import functools
from pathlib import Path

import numpy as np
import pytest
import pyvista
import vtk
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from conftest import WORK, amr, mpirun, output_of, pvpython

# A run, its field and level, and a line of seeds across its inflow.
INLET = ([0.01, 1.04, 0], [0.01, 1.9, 0])
CASES = {
    "backstep": ("backstep", "u", 0.3, INLET),
    "cylinder": ("cylinder", "u", 0.1, ([0.01, 0.02, 0], [0.01, 0.39, 0])),
    "layer": ("oblique-layer --set Pe=1e5", "phi", 0.5, ()),
    "sheet": ("oblique-sheet", "phi", 0, ()),
    "sphere": ("sphere", "u", 0.5, ([-3, 0.02, 0.03], [-3, 0.7, 0.5])),
    "shared": ("cylinder --threads 1", "u", 0.1, ([0.01, 0.02, 0], [0.01, 0.39, 0])),
}


@functools.cache
def solved(case: str) -> Path:
    arguments = ["run", *CASES[case][0].split(), "--quiet", "-o", WORK / f"filters-{case}"]
    output_of(*mpirun(3), *arguments) if case == "shared" else amr("pure", *arguments)
    return WORK / f"filters-{case}/solution.hdf"


@functools.cache
def in_paraview(case: str) -> dict:
    _, field, level, seeds = CASES[case]
    picture = solved(case).with_name("paraview.png")
    return pvpython("filter_in_paraview.py", solved(case), picture, field, str(level), *map(str, seeds))


@functools.cache
def in_vtk(case: str) -> dict:
    """Names no array, so the filters take the active scalars and vectors."""
    _, _, level, seeds = CASES[case]
    reader = vtk.vtkHDFReader(file_name=str(solved(case)))
    contour = vtk.vtkContourFilter(input_connection=reader.output_port)
    contour.SetValue(0, level)
    contour.Update()
    parts = [
        part for part in pyvista.wrap(contour.GetOutputDataObject(0)) if part is not None and part.n_cells
    ]
    whole = pyvista.merge(parts, merge_points=False)
    found = {"points": whole.points, "cells": [cell.point_ids for cell in whole.cell]}
    if seeds:
        tracer = vtk.vtkStreamTracer(input_connection=reader.output_port, maximum_propagation=1000)
        tracer.SetSourceData(pyvista.Line(*seeds, resolution=39))
        tracer.SetCellLocatorToStaticCellLocator()
        tracer.Update()
        found["ends"] = [line.points[-1] for line in pyvista.wrap(tracer.GetOutput()).cell]
    return found


def components(count: int, pairs: np.ndarray) -> tuple[int, np.ndarray]:
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)


@pytest.mark.parametrize("program", [in_paraview, in_vtk])
@pytest.mark.parametrize(
    ("case", "curves", "ends"), [("backstep", 2, 4), ("cylinder", 3, 4), ("shared", 3, 4), ("layer", 1, 2)]
)
def test_contours_are_whole(program, case: str, curves: int, ends: int) -> None:
    points, segments = np.array(program(case)["points"]), np.array(program(case)["cells"])
    # Points that are equal in single precision are one.
    count, same = components(
        len(points), KDTree(points).query_pairs(2e-7 * points.max(), output_type="ndarray")
    )
    segments = same[segments]
    assert components(count, segments)[0] == curves
    assert (np.bincount(segments.ravel()) % 2).sum() == ends


@pytest.mark.parametrize("program", [in_paraview, in_vtk])
def test_the_sheet_has_the_area_of_its_plane(program) -> None:
    a, b, c = np.array(program("sheet")["points"])[np.array(program("sheet")["cells"]).T]
    # The plane x + 2y + 3z = 3 lies over the whole of the unit square.
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(
        np.sqrt(14) / 3, rel=0.01
    )


@pytest.mark.parametrize("program", [in_paraview, in_vtk])
@pytest.mark.parametrize("case", ["backstep", "cylinder", "shared", "sphere"])
def test_every_streamline_reaches_the_outflow(program, case: str) -> None:
    outflow = max(part.bounds.x_max for part in pyvista.read(solved(case)))
    ends = np.array(program(case)["ends"])
    assert len(ends) == 40
    assert ends[:, 0].min() > 0.9 * outflow


def test_the_vorticity_is_that_of_the_exact_flow() -> None:
    amr("pure", "run", "kovasznay", "--set", "Re=40", "--quiet", "-o", WORK / "kovasznay")
    read = pyvista.read(WORK / "kovasznay/solution.hdf")
    mesh = read if isinstance(read, pyvista.UnstructuredGrid) else pyvista.MultiBlock(list(read)).combine()
    x, y, _ = mesh.points.T
    rate = 20 - np.sqrt(400 + 4 * np.pi**2)
    exact = (rate**2 / (2 * np.pi) - 2 * np.pi) * np.exp(rate * x) * np.sin(2 * np.pi * y)
    assert np.abs(mesh.point_data["vorticity"] - exact).max() < 0.01 * np.abs(exact).max()
