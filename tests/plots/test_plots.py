import io

import numpy as np
import pytest
import xarray as xr

from ghigrid import InputError, diagnostics, plots, scores
from ghigrid._core import cubes

NAMES = ["_first", "costs $5 or $\\nonsense"]


def texts(figure):
    """Drawing fails if a name was read as a formula."""
    figure.savefig(io.BytesIO(), dpi=30)
    found = figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return {artist.get_text().strip().replace("\\$", "$") for artist in found}


@pytest.mark.slow
def test_names_are_drawn_as_they_are(cube):
    window = scores.midday(cube[:1])
    curve = diagnostics.quantile_dependence(window[..., 2], window[..., 3], resamples=3)
    for plot, data in [
        (plots.paths, cube[0]),
        (plots.quantile_dependence, curve),
        (plots.tail_dependence, diagnostics.tail_dependence(window, dim="from_noon")),
        (plots.mean_residual_life, diagnostics.mean_residual_life(window)),
        (plots.correlation_by_distance, diagnostics.correlation_by_distance(cube)),
    ]:
        assert set(NAMES) <= texts(plot(dict.fromkeys(NAMES, data)))
    sites = cube[:2].mean(["day", "hour"]).assign_coords(site=NAMES)
    assert set(NAMES) <= texts(plots.parameter_map(sites, centre=100))


def test_pit_bars_are_densities():
    counts = xr.DataArray([[1, 3], [5, 5]], {"model": NAMES, "bin": [0.25, 0.75]})
    figure = plots.pit_histograms(counts)
    assert [[bar.get_height() for bar in ax.patches] for ax in figure.axes] == [[0.5, 1.5], [1, 1]]
    assert set(NAMES) <= texts(figure)


def test_upper_tail_stands_above_the_diagonal():
    dims = ("hour", "other_hour")
    matrices = xr.Dataset(
        {"upper": (dims, np.full((2, 2), 0.7)), "lower": (dims, np.full((2, 2), 0.2))}
    )
    (image,) = plots.tail_dependence(matrices).axes[0].images
    assert image.get_array().tolist() == [[None, 0.7], [0.2, None]]


def test_bounds_show_the_first_of_each_month(cube, model):
    figure = plots.bounds(cube[1], model.bounds(2030, 2030).isel(site=1))
    dots = figure.axes[5].lines[-1].get_ydata()
    june = cube[1].sel(day=["2011-06-01", "2012-06-01", "2013-06-01"]).values.ravel()
    np.testing.assert_array_equal(dots[~np.isnan(dots)], june[june > 0])


def test_a_masked_grid_across_greenwich_is_drawn_as_cells():
    values = xr.DataArray([1.0, 2.0, 3.0], dims="site", name="theta").assign_coords(
        lat=("site", [52, 51, 51], {cubes.GRID_AXIS: np.array([52, 51])}),
        lon=("site", [0, 1, 359], {cubes.GRID_AXIS: np.array([0, 1, 359])}),
    )
    (mesh,) = plots.parameter_map(values).axes[0].collections
    assert mesh.get_array().tolist() == [[3, None, 2], [None, 1, None]]


def test_sites_across_the_date_line_stay_together():
    values = xr.DataArray([1, 2], dims="site")
    values = values.assign_coords(lat=("site", [-17, -18]), lon=("site", [179, -179]))
    assert np.ptp(plots.parameter_map(values).axes[0].collections[0].get_offsets()[:, 0]) == 2


def test_extra_dimensions_are_named(cube, model):
    with pytest.raises(InputError, match=r"isel\(site=0\)"):
        plots.paths(cube)
    with pytest.raises(InputError, match="one hour"):
        plots.parameter_map(model.parameters["theta"])
