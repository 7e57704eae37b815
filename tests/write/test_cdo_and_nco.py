"""The time-first layouts in the tools that need them, where those are installed."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

import ghigrid

CASES = [
    ("cube", "time-first"),
    ("cube", "time-first-grid"),
    ("weather", "time-first"),
    ("weather", "time-first-grid"),
    ("regional", "time-first"),
]


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("command", [("cdo", "timmean"), ("ncra",)], ids=["cdo", "ncra"])
@pytest.mark.parametrize(("name", "layout"), CASES)
def test_the_mean_over_time_is_ours(request, tmp_path, name, layout, command):
    data = xr.merge([request.getfixturevalue(name)])
    path = ghigrid.write(data.chunk(day=3), tmp_path / "hours.nc", layout=layout)
    run(*command, path, tmp_path / "mean.nc")
    with xr.open_dataset(tmp_path / "mean.nc") as means:
        for variable, values in data.items():
            theirs = means[variable].values.ravel()
            ours = values.mean(["day", "hour"]).values.ravel()
            np.testing.assert_allclose(theirs[~np.isnan(theirs)], ours, rtol=1e-5)


@pytest.mark.parametrize("layout", ["time-first", "time-first-grid"])
def test_cdo_finds_the_hours_the_places_and_the_realizations_as_levels(scenarios, tmp_path, layout):
    path = ghigrid.write(scenarios, tmp_path / "a.nc", layout=layout)
    operators = ["outputtab,nohead,value", "-sellevel,2", "-seldate,2012-02-29T11:00:00"]
    printed = run("cdo", "-s", *operators, "-sellonlatbox,4.5,5.5,50.5,51.5", path)
    assert float(printed) == scenarios.sel(realization=2, site="s3", day="2012-02-29", hour=12)
