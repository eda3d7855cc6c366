"""Writes the files that the bundled cases and the benchmark read: `python tools/shapes.py`."""

import math
from pathlib import Path

CASES = Path(__file__).parent.parent / "cases"

Point = tuple[float, float, float]


def naca(camber: float, spans: int) -> list[tuple[float, float]]:
    """NACA's four-digit formula with a closed trailing edge, once around from there over the top."""
    crest, thickness = 0.4, 0.12
    points = []
    for k in range(2 * spans):
        x = (1 + math.cos(math.pi * k / spans)) / 2
        half = 5 * thickness * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
        reach = crest if x < crest else 1 - crest
        height = camber * (1 - ((x - crest) / reach) ** 2)
        slope = math.atan(2 * camber * (crest - x) / reach**2)
        offset = half if k < spans else -half
        points.append((x - offset * math.sin(slope), height + offset * math.cos(slope)))
    return points


def nut() -> list[list[Point]]:
    """A hexagonal nut's triangles, in millimetres: 20 across its corners and 8 high, with a bore of 10."""
    sides = 24

    def ring(radius: float, count: int, k: int, z: float) -> Point:
        angle = 2 * math.pi * (k % count) / count
        return radius * math.cos(angle), radius * math.sin(angle), z

    triangles = []
    for radius, count, up in (10, 6, 4), (5, sides, -4):
        for k in range(count):
            a, b, c, d = (ring(radius, count, k + n, z) for n, z in [(0, -up), (1, -up), (1, up), (0, up)])
            triangles += [[a, b, c], [a, c, d]]
    for z in 4, -4:
        face = []
        for k in range(6):
            corner, first = ring(10, 6, k, z), sides // 6 * k - sides // 12
            bore = [ring(5, sides, first + n, z) for n in range(sides // 6 + 1)]
            face += [[corner, bore[n + 1], bore[n]] for n in range(sides // 6)]
            face.append([corner, ring(10, 6, k + 1, z), bore[-1]])
        triangles += [corners if z > 0 else corners[::-1] for corners in face]
    return triangles


def fixed(numbers: tuple[float, ...]) -> str:
    return " ".join(f"{round(number, 6) + 0.0:9.6f}" for number in numbers)


def facet(corners: list[Point]) -> str:
    a, b = ([corner[d] - corners[0][d] for d in range(3)] for corner in corners[1:])
    normal = [a[d - 2] * b[d - 1] - a[d - 1] * b[d - 2] for d in range(3)]
    unit = tuple(component / math.hypot(*normal) for component in normal)
    vertices = "".join(f"vertex {fixed(corner)}\n" for corner in corners)
    return f"facet normal {fixed(unit)}\nouter loop\n{vertices}endloop\nendfacet\n"


if __name__ == "__main__":
    for folder, name, section in [
        (CASES, "2412", naca(0.02, 30)),
        (Path(__file__).parent / "bench/cases", "0012", naca(0, 60)),
    ]:
        rows = "".join(f"{fixed(point)}\n" for point in [*section, section[0]])
        (folder / f"naca{name}.dat").write_text(f"NACA {name}, closed trailing edge\n{rows}")
    (CASES / "nut.stl").write_text(f"solid nut\n{''.join(map(facet, nut()))}endsolid nut\n")
