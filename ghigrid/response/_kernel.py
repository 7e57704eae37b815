"""A response on blocks of plain arrays."""

import zlib
from collections.abc import Mapping

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ghigrid._core.disk_arrays import runs_of
from ghigrid._core.errors import warn
from ghigrid._spatial import absorbed
from ghigrid.response import _terms, _weather
from ghigrid.response._calendar import Calendar
from ghigrid.response._noise import Noise
from ghigrid.response._regression import Curve
from ghigrid.response._weather import DAYS_AFTER, DAYS_BEFORE, LAGS, VARIABLES

_META = np.empty(0, np.float32)
_OFTEN = 0.02  # of the hours of a year or more


class Kernel:
    def __init__(self, arrays: Mapping[str, NDArray], calendar: Calendar) -> None:
        self.arrays, self.calendar = arrays, calendar
        self.rows = {n: row for row, n in enumerate(VARIABLES) if arrays["weight"][row].any()}
        self.ranges = dict(zip(LAGS, arrays["knots"], strict=True))
        timely = set(calendar.covariates(np.arange(24)))
        lags = {name for name, lag in LAGS.items() if lag.variable in self.rows}
        every = _terms.as_tables(arrays["tables"], _terms.TERMS)
        tables = {name: every[name] for name in _terms.terms_of(timely | lags)}
        self.key = zlib.crc32(arrays["tables"].tobytes() + arrays["scale"].tobytes())
        self.of_time = {name: tables.pop(name) for name in _terms.terms_of(timely)}
        self.curve = Curve(tables, float(arrays["ceiling"]))
        self.noise = Noise(*(arrays[f"noise_{name}"] for name in Noise._fields))

    def lazy(
        self, weather: list[da.Array], days: NDArray, members: NDArray, offset: int,
        seed: int | None,
    ) -> da.Array:  # fmt: skip
        """Each variable is (..., site, day, hour), at the sites where it has a weight."""
        means = [
            cube.rechunk({cube.ndim - 3: -1, cube.ndim - 1: -1}).map_blocks(
                self._regional, name, offset, drop_axis=cube.ndim - 3, meta=_META
            )
            for name, cube in zip(self.rows, weather, strict=True)
        ]
        shape, chunks, axis = means[0].shape, means[0].chunks, means[0].ndim - 2
        labels = [
            da.broadcast_to(da.from_array(x, -1), (*shape[:-1], 1)).rechunk((*chunks[:-1], 1))
            for x in (days.astype(int)[:, None], members)
        ]
        depth = (min(DAYS_BEFORE, len(days)), DAYS_AFTER) if len(chunks[axis]) > 1 else 0
        return da.map_overlap(
            self._block, *(mean.rechunk(chunks) for mean in means), *labels, depth={axis: depth},
            boundary="none", align_arrays=False, meta=_META, utc_offset=offset, seed=seed,
        ).rechunk(chunks)  # fmt: skip

    def _regional(self, values: NDArray, name: str, utc_offset: int) -> NDArray:
        weights, mean, spread = (
            self.arrays[part][self.rows[name]] for part in ("weight", "site_mean", "site_spread")
        )
        climate = (np.roll(part[weights > 0], utc_offset, axis=1) for part in (mean, spread))
        return _weather.regional(values, weights[weights > 0], *climate)

    def _block(self, *arrays: NDArray, utc_offset: int, seed: int | None) -> NDArray[np.float32]:
        """From each variable's (..., day, hour), and then each day's date and realization."""
        *means, dates, members = arrays
        shape = means[0].shape
        days = dates.reshape(-1, shape[-2])[0]
        keys = None if seed is None else absorbed(absorbed(seed, self.key), members[..., 0, 0])
        cases = np.array(means).reshape(len(means), -1, *shape[-2:])
        runs = []
        for run in runs_of(days):
            hours = 24 * days[run.start] - utc_offset + np.arange(24 * len(days[run]))
            runs.append(self._run(hours, cases[:, :, run], keys))
        for name, values in zip(self.rows, cases, strict=True):
            low, high = self.arrays["seen"][self.rows[name]]
            beyond = np.count_nonzero((values < low - 0.01) | (values > high + 0.01))
            if beyond > _OFTEN * max(values.size, 8760):
                warn(
                    f"The {name} is often beyond the {low:.3g} to {high:.3g} that the response "
                    "was fitted to. It extrapolates there: fit it to more years if you can."
                )
        return np.concatenate(runs, axis=1).reshape(shape)

    def _run(self, hours: NDArray, cases: NDArray, keys: NDArray | None) -> NDArray:
        times = self.calendar.covariates(hours)
        shared = _terms.total(self.of_time, times)
        values = np.empty((cases.shape[1], len(hours)), np.float32)
        for case, row in enumerate(values):
            means = {name: cases[i, case].ravel() for i, name in enumerate(self.rows)}
            covariates = {**times, **_weather.covariates(means, self.ranges)}
            row[:] = self.curve.link(shared + _terms.total(self.curve.tables, covariates))
        values.clip(*self.arrays["limits"], out=values)
        if keys is not None:
            self.noise.add(values, times, keys.ravel(), hours)
            values.clip(*self.arrays["limits"], out=values)
        return values * self.arrays["scale"]
