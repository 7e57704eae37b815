"""A fitted model."""

import dataclasses
import os
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr
from dask.tokenize import tokenize

from ghigrid import bounds, marginals
from ghigrid._core import cubes, site_kernels
from ghigrid._core.cubes import DateLike
from ghigrid._core.errors import InputError
from ghigrid._model import _model_file, _scenarios
from ghigrid._model._generator import Generator
from ghigrid._spatial import independent


class Model:
    """What `ghigrid.fit` and `ghigrid.load` return. `Model(m.parameters)` is `m` again."""

    def __init__(self, parameters: xr.Dataset) -> None:
        self._design = _model_file.design_of(parameters)
        self._parameters = parameters

    @property
    def parameters(self) -> xr.Dataset:
        """All that the model knows, as a plain Dataset. Copy it deeply before changing values."""
        return self._parameters.copy()

    def __repr__(self) -> str:
        attrs, sites = self._parameters.attrs, self._parameters.sizes["site"]
        return (
            f"<ghigrid.Model {self._design.name}: {sites} site{'s' * (sites > 1)}, "
            f"fitted {attrs['fitted_start']} to {attrs['fitted_end']}>"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameters as NetCDF. A failure leaves an earlier file as it was."""
        _model_file.save(self._parameters, path)

    def bounds(self, start: DateLike, end: DateLike) -> xr.Dataset:
        """The lazy cubes `lower`, `upper` and `toa` in W m-2, from `start` to `end`."""
        return bounds.evaluate(self._parameters, start, end)

    def transform(self, ghi: xr.DataArray) -> xr.DataArray:
        """The probability of each hour of `ghi` under the model's marginals; NaN at night."""
        return marginals.transform(ghi, self._parameters)

    def simulate(
        self,
        start: DateLike,
        end: DateLike,
        *,
        realizations: int = 1,
        seed: int = 0,
        independent_sites: bool = False,
        chunks: Mapping[str, int] | None = None,
    ) -> xr.DataArray:
        """Lazy GHI (realization, site, day, hour) in W m-2, from `start` to `end`, both included.

        A value depends only on the model, `seed`, its realization, site and date.
        `independent_sites` drops the dependence between sites, to show what it is worth.
        `chunks` overrides the block size along "realization", "site" or "day".
        """
        days = cubes.requested_days(start, end, realizations, seed)
        generator, sites = self._generator, self._parameters.sizes["site"]
        if independent_sites:
            apart = generator.parameters | independent(sites)._asdict()
            generator = dataclasses.replace(generator, parameters=apart)
        token = f"{self._token}-{bool(independent_sites)}"
        values = _scenarios.lazy_scenarios(generator, token, int(seed), realizations, days, chunks)
        coords = cubes.scenario_coords(self._parameters, days, realizations)
        source = f"simulated with the seed {seed} from {repr(self)[1:-1]}"
        if credit := self._parameters.attrs.get("source"):
            source += f"; observations: {credit}"
        attrs = cubes.GHI_ATTRS | {"source": source}
        return xr.DataArray(values, dims=_scenarios.DIMS, coords=coords, name="ghi", attrs=attrs)

    @cached_property
    def _generator(self) -> Generator:
        sites = site_kernels.arrays_of(self._parameters)
        sites |= {name: self._parameters[name].values.astype(np.float64) for name in ("lat", "lon")}
        return Generator(self._design.stages, sites, cubes.utc_offset(self._parameters))

    @cached_property
    def _token(self) -> str:
        generator = self._generator
        return tokenize(repr(self), generator.parameters, generator.utc_offset)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` or `ghigrid fit` wrote."""
    parameters = _model_file.load(path)
    try:
        return Model(parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
