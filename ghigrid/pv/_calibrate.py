"""Learn a fleet's effective planes and losses from its measured output."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core import cubes, solar
from ghigrid._core.errors import InputError, warn
from ghigrid.aggregate._door import MAX_DISTANCE
from ghigrid.pv import _conversion, _systems
from ghigrid.pv._fleet import plants_for
from ghigrid.pv._measured import Measured, Reading, read_measured
from ghigrid.pv._notes import noting
from ghigrid.pv._packing import pack
from ghigrid.pv._placing import place_plants, within_reach
from ghigrid.pv._plants import Plants
from ghigrid.pv._weather import Conditions, Temperature, Weather, conditions

# The tilt, and the degrees from the direction of the equator. None is the planes as given.
_PLANES = (None, (0, 0), (20, 0), (40, 0), (70, 0), (35, -45), (35, 45), (35, -90), (35, 90))
_LOW_LIGHT_LOSSES = np.arange(0, 0.31, 0.02).round(2)
_SYSTEMS = 200  # in each candidate; more would only cost time
_FEWEST_HOURS, _SMALLEST_SHARE = 24 * 28, 0.01
_RELUCTANCE = 0.005  # to leave the planes as given, where others fit no better
_POOR_CORRELATION, _HIGH_LOSSES = 0.9, 0.4


class _Sample(NamedTuple):
    """The weather of the measured days, and which of their hours can be compared."""

    weather: Conditions
    known: NDArray[np.bool_]
    measured: pd.Series


def calibrate(
    ghi: Weather,
    plants: Plants,
    measured: Measured,
    *,
    temp_air: Temperature = None,
    max_distance: float = MAX_DISTANCE,
    drop_unplaced: bool = False,
    column: Hashable | None = None,
    timezone: str | float | None = None,
    stamp: str | None = None,
) -> pd.DataFrame:
    """Plants whose planes, `losses` and `low_light_loss` reproduce the fleet's measured output.

    Each fixed plant is split over the same mix of planes, with a row for each. Trackers go on
    tracking. Positions, regions and capacities are kept. ``attrs["calibration"]`` says what was
    learnt, and how well it fits.

    Parameters
    ----------
    ghi
        Observed GHI, or the weather Dataset. The losses make up for what the conversion lacks, so
        the column `calibrated` records which variables were used.
    plants, temp_air, max_distance, drop_unplaced
        As in `fleet`.
    measured
        The whole fleet's AC output over its DC capacity, in steps of an hour or less, best for a
        year or more: a Series on UTC stamps, a table, or a NetCDF file. A table may instead hold
        the output in a unit that it names, and perhaps a column `capacity`.
    column, timezone, stamp
        Where `measured` does not say: its column, its clock, and whether a stamp marks the "start"
        (the default), "middle" or "end" of its step.
    """
    weather = conditions(ghi, temp_air)
    cubes.check_plain(weather.ghi, "The weather to calibrate on")
    table = plants_for(weather.ghi, plants, drop_unplaced)
    notes = list(table.attrs["notes"])
    with noting(notes):
        if drop_unplaced:
            table = within_reach(table, weather.ghi, max_distance)
        placed = place_plants(table, weather.ghi, max_distance)
        series = read_measured(measured, table["capacity"].sum(), Reading(column, timezone, stamp))
        used, placed["position"] = np.unique(placed["position"], return_inverse=True)
        sample = _sample(weather, used, series)
        lat = sample.weather.ghi["lat"].values[placed["position"]]
        before = _output(sample, [placed])[:, 0]
        candidates = [_turned(placed, lat, plane).assign(losses=0.0) for plane in _PLANES]
        shares, losses, dim, after = _fit(sample, candidates)
        _warn_if_poor(sample.measured, before, after, losses)
    parts = [
        _turned(table, lat, plane).assign(capacity=table["capacity"] * share)
        for plane, share in zip(_PLANES, shares, strict=True)
        if share > 0
    ]
    mixed = pd.concat([table[table["tracking"] != "fixed"]] + [_fixed(part) for part in parts])
    mixed = mixed.sort_index(kind="stable").reset_index(drop=True)
    mixed = mixed.assign(losses=losses, low_light_loss=dim, calibrated=" ".join(weather.variables))
    errors = [np.sqrt(np.mean((each - sample.measured) ** 2)) for each in (before, after)]
    first, last = sample.measured.index[[0, -1]]
    told = (
        f"Calibrated to the output from {first:%Y-%m-%d} to {last:%Y-%m-%d}: losses of "
        f"{100 * losses:.1f} %, and {100 * dim:.0f} % more at 200 W m-2. The hourly RMS error went "
        f"from {errors[0]:.4f} to {errors[1]:.4f} of capacity."
    )
    mixed.attrs = table.attrs | {"notes": notes, "calibration": told}
    return mixed


def _fixed(plants: pd.DataFrame) -> pd.DataFrame:
    return plants[plants["tracking"] == "fixed"]


def _turned(plants: pd.DataFrame, lat: NDArray, plane: tuple[int, int] | None) -> pd.DataFrame:
    if plane is None:
        return plants
    still = plants["tracking"] == "fixed"
    return plants.assign(
        tilt=np.where(still, plane[0], np.nan),
        azimuth=np.where(still, (_systems.equatorward(lat) + plane[1]) % 360, np.nan),
        layout=_systems.ONE_PLANE,
    )


def _sample(weather: Conditions, sites: NDArray, series: pd.Series) -> _Sample:
    starts = solar.hour_starts(cubes.days_of(weather.ghi), cubes.utc_offset(weather.ghi))
    wanted = series.reindex(starts.ravel()).to_numpy().reshape(starts.shape)
    days = np.flatnonzero(np.isfinite(wanted).any(axis=1))
    known = np.isfinite(wanted[days]).ravel()
    if len(days):
        weather = weather.select(site=sites, day=days)
        known &= np.isfinite(weather.ghi.values + weather.temp_air.values).all(axis=0).ravel()
    if known.sum() < _FEWEST_HOURS:
        raise InputError(
            f"The measurements, from {series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}, "
            f"share only {known.sum()} hours with weather that has no gap at the plants' sites. "
            "Give at least a month, and better a year."
        )
    times = pd.DatetimeIndex(starts[days].ravel()[known])
    if times.month.nunique() < 12:
        warn("The measurements do not cover every month, so other seasons may come out wrong.")
    return _Sample(weather, known, pd.Series(wanted[days].ravel()[known], times))


def _packed(sample: _Sample, fleets: list[pd.DataFrame]) -> NDArray:
    """The systems of fleets of unit capacity, each in a row of its own."""
    rows = [
        fleet.assign(
            site=fleet["position"], row=row, weight=fleet["capacity"] / fleet["capacity"].sum()
        )
        for row, fleet in enumerate(fleets)
    ]
    systems = np.concatenate([pack(table, sample.weather.ghi, _SYSTEMS)[0] for table in rows])
    return systems[np.argsort(systems["site"], kind="stable")]


def _output(sample: _Sample, fleets: list[pd.DataFrame] | NDArray) -> NDArray[np.float64]:
    """(hour, fleet)"""
    systems = _packed(sample, fleets) if isinstance(fleets, list) else fleets
    count = int(systems["row"].max()) + 1
    values = _conversion.by_row(sample.weather, systems, count)
    return values.reshape(count, -1).T[sample.known].astype(float)


def _fit(sample: _Sample, candidates: list[pd.DataFrame]) -> tuple[NDArray, float, float, NDArray]:
    """The shares, the losses, the loss in low light, and the output with them.

    Output is linear in the shares, and their sum tells by how much the losses are off.
    """
    lossless, measured = _packed(sample, candidates), sample.measured

    def output(losses: float, dim: float) -> NDArray:
        systems = lossless.copy()
        systems["losses"], systems["low_light_loss"] = (
            1 - (1 - systems["losses"]) * (1 - losses),
            dim,
        )
        return _output(sample, systems)

    def settle(losses: float, dim: float) -> tuple[float, float, float, NDArray]:
        """The misfit, and what gives it."""
        for _ in range(3):
            weights = _weights(output(losses, dim), measured)[0]
            losses = float(np.clip(1 - (1 - losses) * weights.sum(), 0, 0.9))
        weights, misfit = _weights(output(losses, dim), measured, whole=True)
        return misfit, losses, dim, weights

    best = settle(_systems.DEFAULTS["losses"], 0.0)
    for dim in _LOW_LIGHT_LOSSES[1:]:
        if (trial := settle(best[1], dim))[0] >= best[0]:
            break
        best = trial
    _, losses, dim, shares = best
    shares = np.where(shares < _SMALLEST_SHARE, 0, shares)
    shares, losses = shares / shares.sum(), round(losses, 4)
    return shares, losses, float(dim), output(losses, dim) @ shares


def _weights(outputs: NDArray, measured: pd.Series, whole: bool = False) -> tuple[NDArray, float]:
    """Least squares, none negative, and summing to 1 if `whole`.

    The months' relative errors count as much as the hours', which alone would neglect the winter.
    """
    from scipy.optimize import nnls

    months = pd.DataFrame(np.c_[outputs, measured]).groupby(measured.index.month).sum().to_numpy()
    scale = np.maximum(months[:, -1:], 0.05 * months[:, -1].max()) * np.sqrt(len(months))
    rows = np.r_[
        np.c_[outputs, measured] / np.linalg.norm(measured),
        months / scale,
        _RELUCTANCE * np.eye(len(_PLANES) + 1)[1:-1],
        np.full((int(whole), len(_PLANES) + 1), 100.0),
    ]
    small = np.asarray(np.linalg.qr(rows, "r"))
    return nnls(small[:, :-1], small[:, -1], maxiter=1000)


def _warn_if_poor(measured: pd.Series, given: NDArray, fitted: NDArray, losses: float) -> None:
    # The planes as given, since fitted ones would turn east or west to hide a wrong clock.
    model = pd.Series(given, measured.index)
    match = {lag: model.corr(measured.shift(lag, freq="h")) for lag in (0, -1, 1, -2, 2)}
    if lag := max(match, key=lambda lag: match[lag]):
        warn(
            f"The measurements fit better {abs(lag)} h {'later' if lag > 0 else 'earlier'}. Check "
            "their time zone, and whether their stamps mark the start or the end of a step."
        )
    elif not (fit := np.corrcoef(fitted, measured)[0, 1]) >= _POOR_CORRELATION:
        warn(
            f"The calibrated output follows the measurements poorly (correlation {fit:.2f}). "
            "Check their time zone, and that the weather is that of these plants."
        )
    if losses > _HIGH_LOSSES or fitted.sum() < 0.97 * measured.sum():
        warn(
            f"The measured level is unlikely for these plants: it gives losses of {losses:.0%}. "
            "Check that the output is divided by the DC capacity."
        )
