"""Runs inside pvpython: applies Contour, and Stream Tracer with its defaults, and renders the results.

It prints as JSON the contour's points and cells, and where each streamline ends.

usage: pvpython filter_in_paraview.py SOLUTION.hdf PICTURE.png FIELD LEVEL [SEEDS_FROM SEEDS_TO]
"""

import json
import sys
from typing import Any

from paraview import servermanager, simple


def cells(data: Any) -> list[list[int]]:  # noqa: ANN401
    each = map(data.GetCell, range(data.GetNumberOfCells()))
    return [[cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())] for cell in each]


def main(solution: str, picture: str, field: str, level: str, *seeds: str) -> None:
    reader = simple.OpenDataFile(solution)
    view = simple.CreateRenderView(ViewSize=[1800, 900], OrientationAxesVisibility=0)
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    contour = simple.Contour(Input=reader, ContourBy=["POINTS", field], Isosurfaces=[float(level)])
    data = servermanager.Fetch(contour)
    found = {"points": [data.GetPoint(n) for n in range(data.GetNumberOfPoints())], "cells": cells(data)}
    shown = [(contour, [0.8, 0, 0])]
    if seeds:
        simple.SetActiveSource(reader)
        tracer = simple.StreamTracer(Input=reader, SeedType="Line", IntegrationDirection="FORWARD")
        tracer.SeedType.Point1, tracer.SeedType.Point2 = map(json.loads, seeds)
        tracer.SeedType.Resolution, tracer.MaximumStreamlineLength = 39, 1000
        lines = servermanager.Fetch(tracer)
        found["ends"] = [lines.GetPoint(line[-1]) for line in cells(lines)]
        shown.append((tracer, [0, 0, 0.6]))
    print(json.dumps(found))

    simple.Show(reader, view, Representation="Outline", AmbientColor=[0, 0, 0], DiffuseColor=[0, 0, 0])
    for source, colour in shown:
        simple.Show(source, view, ColorArrayName=["POINTS", ""], AmbientColor=colour, DiffuseColor=colour)
    simple.ResetCamera(view)
    simple.SaveScreenshot(picture, view)


if __name__ == "__main__":
    main(*sys.argv[1:])
