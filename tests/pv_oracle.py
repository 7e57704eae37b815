"""The models of `ghigrid.pv`, called one by one in pvlib."""

import numpy as np
import pandas as pd
import pvlib

from ghigrid._core import solar


def plain_pvlib(cube, tilt=None, azimuth=None, *, tracking="fixed", temp_air=20, wind_speed=1,
                losses=0.14, dc_ac_ratio=1.2, albedo=0.2, **dc_options):  # fmt: skip
    """The first site's output, with the sun at mid-hour, and the sun's zenith."""
    starts = solar.hour_starts(cube.day.values, int(cube.utc_offset)).ravel()
    times = pd.DatetimeIndex(starts + np.timedelta64(30, "m"), tz="UTC")
    ghi = pd.Series(cube.values[0].ravel().astype(float), times)
    sun = pvlib.solarposition.get_solarposition(times, float(cube.lat[0]), float(cube.lon[0]))
    if tracking == "single_axis":
        rows = pvlib.tracking.singleaxis(sun.zenith, sun.azimuth, max_angle=60, gcr=0.35).fillna(0)
        tilt, azimuth = rows["surface_tilt"], rows["surface_azimuth"]
    elif tracking == "dual_axis":
        tilt, azimuth = sun.zenith.clip(0, 90), sun.azimuth
    split = pvlib.irradiance.erbs(ghi, sun.zenith, times)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun.zenith, sun.azimuth, split["dni"], ghi, split["dhi"], albedo=albedo,
        dni_extra=pvlib.irradiance.get_extra_radiation(times), model="haydavies",
    )  # fmt: skip
    passed = pvlib.iam.ashrae(pvlib.irradiance.aoi(tilt, azimuth, sun.zenith, sun.azimuth))
    cell = pvlib.temperature.faiman(plane["poa_global"], temp_air, wind_speed)
    light = plane["poa_direct"] * passed + plane["poa_diffuse"]
    dc = pvlib.pvsystem.pvwatts_dc(light, cell, 1, -0.0037, **dc_options) * (1 - losses)
    return pvlib.inverter.pvwatts(dc, 1 / dc_ac_ratio / 0.96).to_numpy(), sun.zenith.to_numpy()
