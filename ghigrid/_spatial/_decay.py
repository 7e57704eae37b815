"""Coherence as a function of distance and direction: exp(-(distance / reach) ** power + i k.h).

It stands in where the record has no say: at new places, and between sites that share few days.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._spatial._coherence import Matrices, root

Array = NDArray[np.float64]
# The stretch and the shear shape an ellipse. The wavenumber k is in radians per reach.
TERMS = ("log_reach_km", "power", "stretch", "shear", "eastward", "northward")
_PRIOR_SD = np.array([0.7, 0.12, 0.25, 0.25, 0.5, 0.5])
_MISFIT, _MOST_PAIRS = 0.04, 150


def frame(points: Array) -> Array:
    """Rows: east, north and up at the middle of the points."""
    x, y, z = points.mean(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east, up = (
        np.array([-np.sin(lon), np.cos(lon), 0]),
        np.array([np.cos(lon), np.sin(lon), np.tan(lat)]),
    )
    up /= np.linalg.norm(up)
    return np.array([east, np.cross(up, east), up])


def decay(terms: NDArray, offsets: NDArray) -> Matrices:
    """(..., pair) from (..., term), and from (pair, 3) offsets in km along the `frame`."""
    log_reach, power, stretch, shear, eastward, northward = np.moveaxis(terms, -1, 0)[..., None]
    east, north, up = (axis * np.exp(-log_reach) for axis in offsets.T)
    along = np.exp(stretch / 2) * (east + shear * north)
    square = along**2 + (np.exp(-stretch / 2) * north) ** 2 + up**2
    size = np.exp(-(square ** (power.clip(0.3, 1.9) / 2)))
    return size * _turn(eastward * east + northward * north)


def _turn(angle: NDArray) -> NDArray:
    """exp(i angle), several times quicker."""
    return np.stack([np.cos(angle), np.sin(angle)], -1).view(np.result_type(angle, 1j))[..., 0]


def decay_matrix(terms: Array, points: Array) -> Matrices:
    """(link, site, site), from points along the `frame`."""
    i, j = np.triu_indices(len(points), 1)
    matrix = np.ones((len(terms), len(points), len(points)), np.complex64)
    matrix[:, i, j] = decay(terms.astype("f4"), (points[i] - points[j]).astype("f4"))
    matrix[:, j, i] = matrix[:, i, j].conj()
    return matrix


class Coherence(NamedTuple):
    """Of a few sites."""

    matrices: Matrices  # (link, site, site)
    smooth: Matrices  # the same by the decay alone
    terms: Array
    points: Array

    @property
    def phases(self) -> NDArray:
        """(link, site, site): k.h, by which the second site lags behind the first."""
        along = np.exp(-self.terms[:, :1]) * (self.terms[:, -2:] @ self.points[:, :2].T)
        return (along[:, :, None] - along[:, None]).astype("f4")

    def tuned(self, gains: Array) -> Matrices:
        """Multiply each link's odds r / (1 - r) and its wavenumber by its two `gains`."""
        odds, drift = gains.T[..., None, None].astype("f4")
        # Applied to the record's own errors too, a large gain would leave no valid matrix.
        divisor = 1 + (odds - 1) * np.abs(self.smooth)
        own = (self.matrices - self.smooth) * np.minimum(odds / divisor**2, 1)
        found = odds * self.smooth / divisor + own
        if (drift == 1).all():
            return found
        # Turning the phases keeps near pairs consistent. Far pairs keep their own pattern.
        turned = found * _turn((drift - 1) * self.phases)
        stretched = found.real + 1j * drift * found.imag
        return stretched + np.abs(found) * (turned - stretched)

    def attained(self, gains: Array) -> Array:
        """The correlations that noise with these `gains` really has."""
        factors = root(self.tuned(gains))
        return (factors @ factors.conj().swapaxes(1, 2)).real


def fit_decay(coherence: NDArray, counts: NDArray, points: Array, prior: Array) -> Array:
    """(link, term), by penalized least squares on (link, site, site) from `counts` samples."""
    i, j = np.triu_indices(len(points), 1)
    if len(i) == 0:
        return prior
    by_distance = np.argsort(np.linalg.norm(points[i] - points[j], axis=1))
    some = by_distance[np.linspace(0, len(i) - 1, min(len(i), _MOST_PAIRS)).astype(int)]
    i, j = i[some], j[some]
    offsets, seen = points[i] - points[j], coherence[:, i, j]
    # Near pairs show small differences. Pairs share their sites, and so their errors.
    room = (1.2 - np.abs(seen)) ** 2
    variance = (
        room * (_MISFIT**2 + 0.5 / (counts[:, i, j] + 1e-3)) * max(len(i) / len(points) / 3, 1)
    )
    weight, unit = variance**-0.5, np.eye(len(TERMS))
    moved, probes = np.zeros_like(prior), np.vstack([np.zeros(len(TERMS)), 1e-4 * unit])
    for _ in range(10):
        values = decay(prior[:, None] + (moved[:, None] + probes) * _PRIOR_SD, offsets)
        slopes = (values[:, 1:] - values[:, :1]) * 1e4 * weight[:, None]
        miss = ((seen - values[:, 0]) * weight)[..., None]
        curvature = (slopes.conj() @ slopes.swapaxes(1, 2)).real + unit
        step = np.linalg.solve(curvature, (slopes.conj() @ miss).real - moved[..., None])[..., 0]
        moved += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
    return prior + moved * _PRIOR_SD
