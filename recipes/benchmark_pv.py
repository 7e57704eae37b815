"""Measure PV conversion: its cost, its agreement with pvlib, and the memory of a whole study.

    python recipes/benchmark_pv.py netherlands.nc texas.nc

Speed and memory use the embedded model. The records, which are optional, are for the agreement.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import psutil
import pvlib
import xarray as xr

import ghigrid
from ghigrid import pv
from ghigrid._model._demo import demo_model

ORIENTATIONS = [(0, 180), (35, 180), (20, 90), (20, 270)]
WALLS = [(90, 90), (90, 180), (90, 270)]


def plain_pvlib(ghi, tilt, azimuth):
    """The same models called one by one, on one site, with the sun at the middle of the hour."""
    hours = ghi["day"] + (ghi["hour"] - ghi["utc_offset"]).astype("timedelta64[h]")
    times = pd.DatetimeIndex(hours.values.ravel(), tz="UTC") + pd.Timedelta(minutes=30)
    light = pd.Series(ghi.values.ravel(), times, float)
    sun = pvlib.solarposition.get_solarposition(times, ghi["lat"].item(), ghi["lon"].item())
    split = pvlib.irradiance.erbs(light, sun["zenith"], times)
    angles = (tilt, azimuth, sun["zenith"], sun["azimuth"])
    plane = pvlib.irradiance.get_total_irradiance(
        *angles, split["dni"], light, split["dhi"], pvlib.irradiance.get_extra_radiation(times),
        albedo=0.2, model="haydavies",
    )  # fmt: skip
    direct = plane["poa_direct"] * pvlib.iam.ashrae(pvlib.irradiance.aoi(*angles))
    cells = pvlib.temperature.faiman(plane["poa_global"], 20)
    dc = 0.86 * pvlib.pvsystem.pvwatts_dc(direct + plane["poa_diffuse"], cells, 1, -0.0037)
    return pvlib.inverter.pvwatts(dc, 1 / 1.2 / 0.96).to_numpy().reshape(ghi.shape[1:])


def agreement(records):
    print("| Record | Roofs and fields | Walls |\n|---|---:|---:|")
    for path in records:
        ghi = ghigrid.open_ghi(path).isel(site=[0]).compute()
        worst = []
        for orientations in (ORIENTATIONS, WALLS):
            errors = []
            for tilt, azimuth in orientations:
                ours = pv.power(ghi, tilt=tilt, azimuth=azimuth)[0]
                both = xr.Dataset(
                    {"ours": ours, "plain": ours.copy(data=plain_pvlib(ghi, tilt, azimuth))}
                )
                years = both.sum("hour").groupby("day.year")
                sums = years.sum().where(years.count()["ours"] >= 360, drop=True)
                errors += list(sums["ours"].values / sums["plain"].values - 1)
            worst.append(f"{100 * max(errors, key=abs):+.2f} %")
        print(f"| {Path(path).stem} | {' | '.join(worst)} |")


def seconds(work):
    """The least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def blockwise(lazy):
    """Compute every block and keep none."""
    dask.compute(*(dask.delayed(np.size)(block) for block in lazy.data.to_delayed().ravel()))


def speed(model, years):
    sites = model.parameters["site"].values
    plants = pd.DataFrame({"site": sites, "capacity": 1.0, "region": np.arange(len(sites)) % 4})
    shapes = {
        f"{years} realizations of 1 year": (years, 1),
        f"1 realization of {years} years": (1, years),
    }
    print("| ns for each daylight value | Simulation | `pv.power` | `pv.fleet` | Plain pvlib |")
    print("|---|---:|---:|---:|---:|")
    for label, (members, span) in shapes.items():
        lazy = model.simulate(2030, 2029 + span, realizations=members)
        ghi = lazy.persist()
        daylight = int((ghi > 0).sum())
        stages = (lazy, pv.power(ghi), pv.fleet(ghi, plants))
        costs = [seconds(lambda stage=stage: blockwise(stage)) / daylight for stage in stages]
        one = ghi.isel(realization=0, site=[0], day=slice(365)).compute()
        costs.append(seconds(lambda one=one: plain_pvlib(one, 35, 180)) / int((one > 0).sum()))
        print(f"| {label} | {' | '.join(f'{1e9 * cost:,.1f}' for cost in costs)} |")


def peak_memory(command):
    """Gigabytes resident at most, sampled every 5 ms, and the processor seconds used."""
    peak = used = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak, used = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return peak / 1e9, used


def memory(model, years, cases):
    sites = model.parameters["site"].values
    print("| Realizations x years | Regions | Peak memory (GB) | Processor time (s) |")
    print("|---|---:|---:|---:|")
    for members, span, regions in [
        (years, 1, 4),
        (1, years, 4),
        (years, 1, 20),
        (4 * years, 1, 20),
    ][:cases]:
        with tempfile.TemporaryDirectory() as folder:
            model.save(f"{folder}/model.nc")
            plants = {"site": sites, "capacity": 10, "region": np.arange(len(sites)) % regions}
            pd.DataFrame(plants).to_csv(f"{folder}/plants.csv", index=False)
            command = [
                sys.executable, "-m", "ghigrid", "study", f"{folder}/model.nc",
                f"{folder}/plants.csv", "-o", folder, "--years", f"2030:{2029 + span}",
                "--realizations", str(members), "--load", "10",
            ]  # fmt: skip
            peak, used = peak_memory(command)
        print(f"| {members:,} x {span:,} | {regions} | {peak:.2f} | {used:.0f} |")


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", nargs="*", help="hourly GHI, of which the first site is used")
    parser.add_argument("--speed-years", type=int, default=100, help="0 skips this part")
    parser.add_argument("--study-years", type=int, default=1000)
    parser.add_argument("--studies", type=int, default=4, help="how many of the four to run")
    args = parser.parse_args(argv)
    if args.records:
        agreement(args.records)
        print()
    if args.speed_years:
        with dask.config.set(scheduler="synchronous"):
            speed(demo_model(), args.speed_years)
        print()
    if args.studies:
        memory(demo_model(), args.study_years, args.studies)


if __name__ == "__main__":
    main()
