"""Bounds at places without a record: the donors' clearness under the place's own sun."""

import functools

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_record import Fields, Hours, Record, any_year
from ghigrid._core.stages import Places
from ghigrid.bounds import _curves

_EVERY = slice(None, None, 5)  # days
# Added to GHI and TOA, so that the clearness of the night is an ordinary one.
_DUSK_GHI, _DUSK_TOA = 8, 10
_MOST_LOGIT = 6.0


def _shapes(record: Record, coefficients: Fields) -> NDArray[np.float32]:
    """The upper bound's clearness and the lower bound's logit."""
    upper = _curves.upper_curve(coefficients["upper"], record)
    logit = _curves.regression_curve(coefficients["lower"], record)
    logit = np.where(record.sun_stays_up, logit.clip(-2, _MOST_LOGIT), _MOST_LOGIT)
    return np.stack([(upper + _DUSK_GHI) / (record.toa + _DUSK_TOA), logit])[..., _EVERY]


def _regress(record: Record, change: Hours, used: NDArray[np.bool_]) -> NDArray:
    toa, waves = record.toa[:, None, _EVERY] / 1000, record.calendar.harmonics[:, _EVERY]
    terms = np.concatenate([np.broadcast_to(waves, (24, *waves.shape)), toa], axis=1, dtype=float)
    terms *= used[:, None, _EVERY]
    gram = terms @ terms.swapaxes(1, 2) + 1e-3 * np.eye(terms.shape[1])
    found = np.zeros((24, len(_curves.TERMS)), np.float32)
    found[:, : _curves.TOA_TERM + 1] = np.linalg.solve(gram, terms @ change[..., None])[..., 0]
    found[:, _curves.TOA_TERM] /= 1000
    return found


def move_bounds(places: Places) -> Fields:
    """Start from the nearest donor's coefficients, so that a place beside it gets just those."""
    fitted = places.fitted

    def coefficients(donor: int) -> Fields:
        return {side: fitted[f"{side}_coefficient"][donor] for side in ("upper", "lower")}

    @functools.lru_cache(maxsize=256)
    def shapes_of(donor: int) -> NDArray:
        sun = any_year(fitted["lat"][donor], fitted["lon"][donor], places.utc_offset)
        return _shapes(sun, coefficients(donor))

    upper, lower = [], []
    for place, record in enumerate(places.years()):
        parts = zip(*places.donors_hours(place), strict=True)
        wanted = sum(weight * shapes_of(donor[0])[:, hours] for donor, hours, weight in parts)
        start = coefficients(places.donors[place, 0])
        clearness, logit = wanted - _shapes(record, start)
        change = clearness * (record.toa[:, _EVERY] + _DUSK_TOA)
        upper.append(start["upper"] + _regress(record, change, record.toa > 0))
        lower.append(start["lower"] + _regress(record, logit, record.sun_stays_up))
    return {"upper_coefficient": np.array(upper), "lower_coefficient": np.array(lower)}
