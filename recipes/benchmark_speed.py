"""Time fitting and simulation against the plain baseline, as ratios measured in one run.

    python recipes/benchmark_speed.py netherlands.nc --years 2011:2017

--sites repeats the record's sites, a little apart and in other orders of years. It needs the test
extra. Run it on an idle machine.
"""

import argparse
import time
from functools import partial

import dask
import numpy as np
import plain_baseline
from loky import get_reusable_executor
from threadpoolctl import threadpool_limits

import ghigrid

MODELS = {
    "C2-Gumbel": {"model": "c2", "copula": "gumbel"},
    "C2-BB1": {"model": "c2", "copula": "bb1"},
    "C2-Gaussian": {"model": "c2", "copula": "gaussian"},
    "default": {},
}


def seconds(work, repeats):
    """The quickest of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def one_and_two_cores(work, repeats):
    """The quickest time on each, and the first on two, which must start any side process.

    They take turns, so that a busy spell hits both.
    """
    get_reusable_executor().shutdown()
    times = []
    for _ in range(repeats):
        with dask.config.set(scheduler="threads", num_workers=2):
            two = seconds(work, 1)
        times.append((seconds(work, 1), two))
    return *np.min(times, axis=0), times[0][1]


def draw_all(scenarios):
    """Compute every block and let it go, as writing or aggregating does."""
    scenarios.data.map_blocks(
        lambda block: block[:1, :1, :1, :1].copy(), chunks=(1, 1, 1, 1)
    ).compute()


def time_baseline(ghi, realizations):
    """On the first two sites, since it takes seconds for each."""
    ghi = ghi.isel(site=slice(2))
    toa, day_of_year = ghigrid.toa(ghi).values.astype(float), ghi["day"].dt.dayofyear.values
    sites = list(zip(ghi.values.astype(float), toa, strict=True))
    models = [plain_baseline.fit(*sites[0], day_of_year)]
    fit = seconds(lambda: models.extend(plain_baseline.fit(*s, day_of_year) for s in sites), 1)
    generator = np.random.default_rng(0)
    draw = seconds(
        lambda: [plain_baseline.simulate(m, realizations, generator) for m in models[1:]], 2
    )
    return fit / len(sites), draw / (np.count_nonzero(toa[:, :365]) * realizations)


def repeated(ghi, sites):
    copy, original = np.divmod(np.arange(sites), ghi.sizes["site"])
    many = ghi.isel(site=original).assign_coords(site=np.arange(sites))
    values = [np.roll(days, 365 * n, axis=0) for days, n in zip(many.values, copy, strict=True)]
    return many.copy(data=np.array(values)).assign_coords(lat=many["lat"] + 0.05 * copy)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("observations")
    parser.add_argument("--years", default="2011:2017", metavar="FIRST:LAST")
    parser.add_argument("--realizations", type=int, default=480)
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--sites", type=int)
    args = parser.parse_args()
    ghi = ghigrid.open_ghi(args.observations).sel(day=slice(*args.years.split(":"))).compute()
    ghi = repeated(ghi, args.sites) if args.sites else ghi
    daylight = int((ghigrid.toa(ghi.isel(day=slice(365))) > 0).sum())
    threadpool_limits(1)
    dask.config.set(scheduler="synchronous")

    plain_fit, plain_draw = time_baseline(ghi, min(args.realizations, 100))
    generator = np.random.default_rng(0)
    normal = seconds(lambda: generator.standard_normal(10**6, np.float32), 20) / 10**6
    print(f"One float32 normal: {normal * 1e9:.1f} ns\n")
    print("| Model | Fit, ms a site | Times faster | Gain of 2 cores | The first time "
          "| Simulate, ns a value | Times faster | Normal draws | Gain of 2 cores |\n"
          + "|---" * 9 + "|")  # fmt: skip
    print(f"| baseline | {plain_fit * 1e3:.0f} | 1 | | | {plain_draw * 1e9:.0f} | 1 "
          f"| {plain_draw / normal:.0f} | |")  # fmt: skip
    for name in args.models:
        options = MODELS[name]
        scenarios = ghigrid.fit(ghi, **options).simulate(2030, 2030, realizations=args.realizations)
        fit, fit_two, first = one_and_two_cores(partial(ghigrid.fit, ghi, **options), args.repeats)
        draw, draw_two, _ = one_and_two_cores(partial(draw_all, scenarios), args.repeats)
        site, value = fit / ghi.sizes["site"], draw / (daylight * args.realizations)
        print(f"| {name} | {site * 1e3:.0f} | {plain_fit / site:.0f} | {fit / fit_two:.2f} "
              f"| {fit / first:.2f} | {value * 1e9:.1f} | {plain_draw / value:.0f} "
              f"| {value / normal:.1f} | {draw / draw_two:.2f} |")  # fmt: skip


if __name__ == "__main__":
    main()
