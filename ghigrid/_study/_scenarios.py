"""The weather and the errors that a study draws."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ghigrid._core.errors import InputError
from ghigrid._model import Model, offers
from ghigrid.aggregate._door import select
from ghigrid.pv._door import Weather

LAST_DAY = np.datetime64("9999-12-31")
_LARGEST_ERROR = 30.0  # percent


class Draws(NamedTuple):
    """All that decides a study's random numbers, apart from the model."""

    realizations: int
    seed: int
    independent_sites: bool
    uncertainty: bool
    shift: ArrayLike | None
    errors: tuple[float, float]  # of the irradiance data and of the PV model, in percent

    def check(self, model: Any) -> None:
        if not hasattr(model, "simulate"):
            raise InputError(f"The model is a {type(model).__name__}. Make one with ghigrid.fit.")
        if self.shift is not None and not offers(model, "uncertainty"):
            raise InputError("This model cannot shift its climate. Fit the default model again.")
        for name, error in zip(("data_uncertainty", "pv_uncertainty"), self.errors, strict=True):
            if not (isinstance(error, Real) and 0 <= float(error) <= _LARGEST_ERROR):
                raise InputError(
                    f"{name} is {error!r}. Give a standard deviation in percent, such as 3, from "
                    f"0 to {_LARGEST_ERROR:g}."
                )

    def weather(
        self, model: Any, first: Any, last: Any, variables: tuple[str, ...] = ("ghi",), **more: Any
    ) -> Weather:
        """Lazily. `more` is for models of our own, and other models are spared it."""
        options: dict[str, Any] = {"realizations": self.realizations, "seed": self.seed}
        options |= more if isinstance(model, Model) else {}
        if self.independent_sites:
            options["independent_sites"] = True
        if offers(model, "uncertainty"):
            options |= {"uncertainty": self.uncertainty, "shift": self.shift}
        if variables == ("ghi",) or not offers(model, "weather"):
            return model.simulate(first, last, **options)
        weather = model.simulate_weather(first, last, **options)
        return weather[[name for name in variables if name in weather]]

    def error_factors(self) -> xr.DataArray:
        """One factor on the output for each realization: lognormal, with the mean 1."""
        factor = np.ones(self.realizations)
        for source, percent in enumerate(self.errors):
            normal = np.random.default_rng([source, int(self.seed)]).standard_normal(len(factor))
            spread = np.sqrt(np.log1p((percent / 100) ** 2))
            factor *= np.exp(spread * normal - spread**2 / 2)
        return xr.DataArray(factor.astype(np.float32), dims="realization")


def extended(temp_air: Any, days: np.ndarray, padded: np.ndarray) -> Any:
    """Give the extra days the temperatures of the first ones, which share their season."""
    if not isinstance(temp_air, xr.DataArray) or "day" not in temp_air.dims:
        return temp_air
    labels = xr.DataArray(np.zeros(len(days)), {"day": days.astype("datetime64[s]")})
    within = select(temp_air, labels, "day", "temp_air")
    repeated = within.isel(day=np.arange(len(padded)) % len(days))
    return repeated.assign_coords(day=padded.astype("datetime64[s]"))
