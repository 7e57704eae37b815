"""A fitted model."""

import dataclasses
import os
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr
from dask.tokenize import tokenize

from ghigrid import _blocks, _cube, bounds, marginals
from ghigrid._cube import DateLike
from ghigrid._errors import InputError
from ghigrid._model import _scenarios, _storage
from ghigrid._model._generator import Generator
from ghigrid._spatial import _network


class Model:
    """What `ghigrid.fit` and `ghigrid.load` return. `Model(m.parameters)` is `m` again."""

    def __init__(self, parameters: xr.Dataset) -> None:
        self._design = _storage.design_of(parameters)
        self._parameters = parameters

    @property
    def parameters(self) -> xr.Dataset:
        """All that the model knows, as a plain Dataset. Copy it deeply before changing values."""
        return self._parameters.copy()

    def __repr__(self) -> str:
        attrs, sites = self._parameters.attrs, self._parameters.sizes["site"]
        name = "-".join(filter(None, dataclasses.astuple(self._design)))
        return (
            f"<ghigrid.Model {name}: {sites} site{'s' * (sites > 1)}, "
            f"fitted {attrs['fitted_start']} to {attrs['fitted_end']}>"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameters as NetCDF. A failure leaves an earlier file as it was."""
        _storage.save(self._parameters, path)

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
        days = _cube.day_range(start, end)
        _cube.check_request(realizations, seed)
        generator, sites = self._generator, self._parameters.sizes["site"]
        if independent_sites:
            generator = dataclasses.replace(generator, network=_network.independent(sites))
        token = f"{self._token}-{bool(independent_sites)}"
        values = _scenarios.lazy_scenarios(generator, token, int(seed), realizations, days, chunks)
        coords = _cube.site_coords(self._parameters) | _cube.time_coords(days)
        coords["realization"] = np.arange(realizations)
        source = f"simulated with the seed {seed} from {repr(self)[1:-1]}"
        if credit := self._parameters.attrs.get("source"):
            source += f"; observations: {credit}"
        attrs = _cube.GHI_ATTRS | {"source": source}
        return xr.DataArray(values, dims=_scenarios.DIMS, coords=coords, name="ghi", attrs=attrs)

    @cached_property
    def _generator(self) -> Generator:
        sites = _blocks.arrays_of(self._parameters)
        sites |= {name: self._parameters[name].values.astype(np.float64) for name in ("lat", "lon")}
        network = _network.Network(*(sites.pop(name) for name in _network.Network._fields))
        return Generator(self._design, sites, network, _cube.utc_offset(self._parameters))

    @cached_property
    def _token(self) -> str:
        generator = self._generator
        return tokenize(repr(self), generator.sites, tuple(generator.network), generator.utc_offset)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` or `ghigrid fit` wrote."""
    parameters = _storage.load(path)
    try:
        return Model(parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
