"""From normal scores to GHI: the marginals' quantile tables between the bounds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.seasons import SEASON_DAYS
from ghigrid._core.site_record import Calendar, Fields, day_carry
from ghigrid._core.solar import fill_toa
from ghigrid._numeric.jit import kernel
from ghigrid._numeric.simd import ONE, ZERO, Row, clip, f32
from ghigrid.bounds._door import fill_regression, make_lower, make_upper
from ghigrid.marginals import _beta_table, _smooth

# Keeps rounding from putting a value outside its bounds.
_EDGE = f32(2e-5)
u32 = np.uint32


@kernel
def _look_up(
    table: Row, columns: int, limit: float, row: Row, lower: Row, upper: Row, values: Row
) -> None:
    """Replace the scores `values` with GHI, interpolating between the table's rows and columns."""
    middle, stride = f32((columns - 1) / 2), u32(columns)
    steps, last = f32(middle / limit), f32(columns - 1.001)
    for day in range(len(values)):
        place = clip(values[day] * steps + middle, ZERO, last)
        column, line = np.int32(place), np.int32(row[day])
        across, down = place - f32(column), row[day] - f32(line)
        at = u32(u32(line) * stride + u32(column))
        near = table[at] + across * (table[at + u32(1)] - table[at])
        at = u32(at + stride)
        far = table[at] + across * (table[at + u32(1)] - table[at])
        intensity = clip(near + down * (far - near), _EDGE, ONE - _EDGE)
        values[day] = lower[day] + (upper[day] - lower[day]) * intensity


class _Laws(NamedTuple):
    """Of a block of sites. Either `smooth` or the four arrays of the beta laws are empty."""

    lat: NDArray
    lon: NDArray
    carry: NDArray
    upper: NDArray
    lower: NDArray
    smooth: NDArray
    beta: tuple


@kernel
def _render(laws: _Laws, calendar: Calendar, skip: int, scores: NDArray, out: NDArray) -> None:
    members, sites, days, _ = out.shape
    lat, lon, carry, upper_coefficient, lower_coefficient, smooth, beta = laws
    every_beta, expected, mean, precision = beta
    is_smooth = len(smooth) > 0
    columns = _smooth.SCORES if is_smooth else _beta_table.SCORES
    limit = _smooth.SCORE_LIMIT if is_smooth else _beta_table.SCORE_LIMIT
    flat_table = np.zeros(_beta_table.MOST_ROWS * columns, f32)
    table = flat_table.reshape((-1, columns))
    row, row_of_season_day = np.empty(days, f32), np.empty(SEASON_DAYS, f32)
    for day in range(days):
        row[day] = min(calendar.phase[day] * _smooth.KNOTS, _smooth.KNOTS - 1e-4)
    lit = np.empty(24, np.bool_)
    flat_toa, flat_up = np.empty(24 * days, f32), np.empty(24 * days, np.bool_)
    toa, up = flat_toa.reshape((24, days)), flat_up.reshape((24, days))
    upper, lower = np.empty((24, days), f32), np.empty((24, days), f32)
    for site in range(sites):
        fill_toa(lat[site], lon[site], calendar.track, flat_toa, flat_up)
        fill_regression(upper_coefficient[site], calendar.harmonics, toa, upper)
        make_upper(upper, toa)
        fill_regression(lower_coefficient[site], calendar.harmonics, toa, lower)
        make_lower(lower, up, upper)
        for hour in range(24):
            lit[hour] = False
            for day in range(days):
                lit[hour] |= upper[hour, day] > 0
            if not lit[hour]:
                continue
            if is_smooth:
                for knot in range(_smooth.KNOTS + 1):
                    for level in range(columns):
                        table[knot, level] = smooth[site, hour, knot % _smooth.KNOTS, level]
            else:
                _beta_table.fill_table(
                    every_beta, expected[site, hour], mean[site, hour], precision[site, hour],
                    table, row_of_season_day,
                )  # fmt: skip
                for day in range(days):
                    row[day] = row_of_season_day[calendar.season_day[day]]
            start = skip - carry[site, hour]
            for member in range(members):
                values = scores[member, site, hour, start : start + days]
                _look_up(flat_table, columns, limit, row, lower[hour], upper[hour], values)
        for member in range(members):
            for hour in range(24):
                if lit[hour]:
                    values = scores[member, site, hour, skip - carry[site, hour] :]
                    for day in range(days):
                        out[member, site, day, hour] = values[day]


def render(
    kind: str, block: Fields, calendar: Calendar, skip: int, scores: NDArray
) -> NDArray[np.float32]:
    """GHI (realization, site, day, hour) from scores (realization, site, hour, solar day).

    The calendar starts `skip` days into `scores`, which are overwritten.
    """
    out = np.zeros((*scores.shape[:2], len(calendar.phase), 24), f32)
    nothing = np.empty((0, 0, 0), f32)
    beta: tuple[NDArray, ...]
    if kind == "smooth":
        smooth, beta = block["intensity_quantile"], (nothing,) * 4
    else:
        lines = (block[name] for name in ("expected_coefficient", "beta_mean", "beta_precision"))
        smooth, beta = np.empty((0, 0, 0, 0), f32), (_beta_table.all_quantiles(), *lines)
    place = block["lat"], block["lon"], day_carry(block["noon_hour"])
    laws = _Laws(*place, block["upper_coefficient"], block["lower_coefficient"], smooth, beta)
    _render(laws, calendar, skip, scores, out)
    return out
