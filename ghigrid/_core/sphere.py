"""Places and distances on a spherical Earth."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS = 6371.0  # km


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
    phi, lam = np.radians(np.asarray(lat, float)), np.radians(np.asarray(lon, float))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def distances(
    lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike
) -> NDArray[np.float64]:
    chord = unit_vectors(lat, lon) - unit_vectors(other_lat, other_lon)
    return arc_length(np.linalg.norm(chord, axis=-1))


def arc_length(chord: NDArray[np.float64]) -> NDArray[np.float64]:
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
