"""From GHI to AC power on plain arrays.

These are pvlib's models, fused into one pass: `irradiance.erbs`, `irradiance.haydavies`,
`iam.ashrae`, `temperature.faiman`, `pvsystem.pvwatts_dc` and `inverter.pvwatts`. The inner loops
use float32 only and choose without branching, so that they compile to SIMD instructions.
A limit is the first argument of `least` and `most`, so that a gap stays NaN.
"""

import math

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from ghigrid._core import solar
from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.simd import HALF, ONE, ZERO, least, most

# One row for each group of modules with an orientation and an inverter of its own.
SYSTEM = np.dtype(
    [("site", np.int64), ("row", np.int64)]
    + [(name, f32) for name in ("weight", "sin_lat", "cos_lat", "sin_lon", "cos_lon")]
    + [(name, f32) for name in ("up", "south", "west")]  # the modules' normal
    + [(name, f32) for name in ("albedo", "losses", "dc_ac_ratio", "temp_coefficient")]
)

_TILE = 1536  # hours whose geometry fits in the fastest cache
_HOUR = f32(math.pi / 12)
_LOWEST_BEAM = f32(math.cos(math.radians(87)))
_LOWEST_CLEARNESS = f32(0.065)
_ERBS_SCALE = 1366.1 / solar.SOLAR_CONSTANT  # pvlib's solar constant
_CLEAN_AIR = f32(0.1)
_REFLECTION = f32(0.05)
_HEATING = f32(1 / (25 + 6.84))  # K per W m-2, in a wind of 1 m s-1
_INVERTER, _REFERENCE_INVERTER = f32(0.96), f32(0.9637)


def sun_path(days: NDArray[np.datetime64], utc_offset: int) -> NDArray[np.float32]:
    """Sine and cosine of declination and Greenwich hour angle, and normal irradiance, mid-hour.

    All three change evenly within a day, so the ephemeris is needed only at its two ends.
    """
    midnight = days.astype("datetime64[D]") - np.timedelta64(utc_offset, "h")
    first = np.array(solar.ephemeris(midnight))
    change = np.array(solar.ephemeris(midnight + np.timedelta64(24, "h"))) - first
    change[1] = (change[1] + np.pi) % (2 * np.pi) + np.pi
    middles = (np.arange(24, dtype=f32) + HALF) / 24
    path = first.astype(f32)[..., None] + change.astype(f32)[..., None] * middles
    declination, angle, normal = path.reshape(3, -1)
    rows = [np.sin(declination), np.cos(declination), np.sin(angle), np.cos(angle)]
    return np.stack([*rows, normal * f32(_ERBS_SCALE)])


@scalar
def _diffuse_fraction(clearness: f32) -> f32:
    k = clearness
    curve = f32(0.9511) + k * (
        f32(-0.1604) + k * (f32(4.388) + k * (f32(-16.638) + k * f32(12.336)))
    )
    fraction = curve if k > f32(0.22) else ONE - f32(0.09) * k
    return f32(0.165) if k > f32(0.8) else fraction


@kernel
def add_power(
    ghi: NDArray[np.float32],
    temp_air: NDArray[np.float32],
    path: NDArray[np.float32],
    systems: NDArray,
    out: NDArray[np.float32],
) -> None:
    """Add each system's weighted output per unit of DC capacity to its row of `out`.

    `ghi` is (realization, site, hour) and `out` is (realization, row, hour). `temp_air` is like
    `ghi`, but its first two axes may have length 1.
    """
    to_clearness, to_transmission = np.empty(_TILE, f32), np.empty(_TILE, f32)
    ceiling, gain, absorbed = np.empty(_TILE, f32), np.empty(_TILE, f32), np.empty(_TILE, f32)
    for system in systems:
        sin_lat, cos_lat = system["sin_lat"], system["cos_lat"]
        sin_lon, cos_lon = system["sin_lon"], system["cos_lon"]
        up, south, west = system["up"], system["south"], system["west"]
        sky_view, ground = HALF * (ONE + up), HALF * (ONE - up) * system["albedo"]
        weight, per_kelvin = system["weight"], system["temp_coefficient"]
        per_watt = (ONE - system["losses"]) * f32(0.001)
        rating = ONE / system["dc_ac_ratio"]
        scale, dc_rating = _INVERTER / _REFERENCE_INVERTER, rating / _INVERTER
        idle, linear = f32(0.0059) * scale * dc_rating, f32(0.9858) * scale
        quadratic = f32(0.0162) * scale / dc_rating
        for start in range(0, ghi.shape[2], _TILE):
            end = min(start + _TILE, ghi.shape[2])
            sin_dec, cos_dec, normal = path[0, start:end], path[1, start:end], path[4, start:end]
            sin_angle, cos_angle = path[2, start:end], path[3, start:end]
            for i in range(end - start):
                cosine = cos_angle[i] * cos_lon - sin_angle[i] * sin_lon
                sine = sin_angle[i] * cos_lon + cos_angle[i] * sin_lon
                level, swing = sin_lat * sin_dec[i], cos_lat * cos_dec[i]
                # Move the sun to the middle of the sunlit part of the hour.
                climb = abs(swing * sine) * _HOUR + f32(1e-6)
                sunlit = least(ONE, most(ZERO, HALF + (level + swing * cosine) / climb))
                turn = HALF * (ONE - sunlit) * (-_HOUR if sine > ZERO else _HOUR)
                keep = ONE - HALF * turn * turn
                cosine, sine = cosine * keep - sine * turn, sine * keep + cosine * turn
                height = level + swing * cosine
                southward = sin_lat * cos_dec[i] * cosine - cos_lat * sin_dec[i]
                incidence = up * height + south * southward + west * cos_dec[i] * sine
                risen = height >= _LOWEST_BEAM
                height = most(_LOWEST_BEAM, height)
                above = normal[i] * most(f32(0.01), sunlit)
                to_clearness[i] = ONE / (above * most(_LOWEST_CLEARNESS, height))
                to_transmission[i] = ONE / (above * height)
                # No more light comes from the sun's direction than clean air lets through. This
                # keeps a high reading at low sun from turning into a spike on a steep plane.
                ceiling[i] = above * height * height / (height + _CLEAN_AIR) if risen else ZERO
                gain[i] = most(ZERO, incidence) / height
                absorbed[i] = most(ZERO, incidence + _REFLECTION * (incidence - ONE)) / height
            for member in range(ghi.shape[0]):
                light = ghi[member, system["site"], start:end]
                place = min(system["site"], temp_air.shape[1] - 1)
                air = temp_air[min(member, temp_air.shape[0] - 1), place, start:end]
                power = out[member, system["row"], start:end]
                for i in range(end - start):
                    total = most(ZERO, light[i])
                    beam = total * (ONE - _diffuse_fraction(total * to_clearness[i]))
                    beam = least(ceiling[i], beam)
                    halo = least(ceiling[i] - beam, (total - beam) * beam * to_transmission[i])
                    diffuse = halo * gain[i] + (total - beam - halo) * sky_view + total * ground
                    cell = air[i] + (beam * gain[i] + diffuse) * _HEATING
                    warmth = ONE + per_kelvin * (cell - f32(25))
                    dc = (beam * absorbed[i] + diffuse) * per_watt * warmth
                    ac = dc * (linear - quadratic * dc) - idle
                    power[i] += weight * least(rating, most(ZERO, ac))
