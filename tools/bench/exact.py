"""The exact solutions of the layer problems, at the points where every contender is judged."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

Values = NDArray[np.float64]
# Coordinates x and y, and the solution there.
Samples = tuple[Values, Values, Values]

COUNT = 10_000
# The oblique layer starts at this point, outside the unit square, and runs at this angle.
SOURCE = (-0.2, 0.1)
ANGLE = np.radians(30)


def boundary_layer(eps: float) -> Samples:
    """Along each axis, half the points lie within five widths of the wall."""
    random = np.random.default_rng(1)
    x, y = 1 - random.random((2, COUNT)) * random.choice([1, 5 * eps], (2, COUNT))
    return x, y, np.expm1((x - 1) / eps) * np.expm1((y - 1) / eps)


def oblique_layer(peclet: float) -> Samples:
    """Half the points lie inside the layer."""
    random = np.random.default_rng(1)
    x, y = random.random((2, COUNT))
    inside = layer_height(x) + (2 * y - 1) * 5 / np.sqrt(peclet)
    y[::2] = inside[::2]
    along = (x - SOURCE[0]) * np.cos(ANGLE) + (y - SOURCE[1]) * np.sin(ANGLE)
    across = (y - SOURCE[1]) * np.cos(ANGLE) - (x - SOURCE[0]) * np.sin(ANGLE)
    return x, y, (1 + erf(across * np.sqrt(peclet / (2 * (np.hypot(along, across) + along))))) / 2


def layer_height(x: Values) -> Values:
    """The oblique layer's centre line."""
    return np.asarray(SOURCE[1] + (x - SOURCE[0]) * np.tan(ANGLE))
