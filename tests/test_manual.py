"""The examples, links and names in the README, the docs and the docstrings, and some recipes."""

import contextlib
import doctest
import functools
import importlib
import inspect
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from fetch.datastore import KEY, DataStore
from synthetic import make_weather

import ghigrid
from ghigrid import _cli, pv, response

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text("utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
PACKAGES = {
    name: (page, set(re.findall(r"`(\w+)`", names)))
    for name, page, names in re.findall(
        r"^\| \[`(\w+)`\]\((.*?)\) \| (.*) \|$", PAGES["docs/api.md"], re.MULTILINE
    )
}
SCHEDULER = "tcp://scheduler:8786"
# CI itself runs these, or they are recipes, which their own tests run on small records.
NOT_RUN = {"pip", "pytest", "ruff", "lint-imports", "mypy", "sphinx-build", "python"}
follow = runpy.run_path(str(ROOT / "recipes" / "follow_guides.py"))["follow"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the reference takes as given, at three sites in place of the demo's twenty."""
    weather = make_weather((52.1, 52.5, 51.5), (5.2, 6.0, 4.0), years=(2011, 2018))
    weather = weather.assign_coords(site=["De Bilt", "East", "West"])
    with contextlib.chdir(tmp_path_factory.mktemp("manual")):
        ghigrid.write(weather, "stations.nc")
        ghigrid.fit(weather.sel(day=slice("2011", "2015"))).save("model.nc")
        Path("plants.csv").write_text(
            "name,lat,lon,capacity,region\nA,52,5,10,West\nB,52.5,6,4,East\nC,51.5,4,2,West\n"
        )
        hours = ghigrid.unfold(weather.assign(output=pv.power(weather)).mean("site"))
        hours = hours.to_dataframe().tz_localize("UTC").loc["2012":"2013"]
        noise = np.random.default_rng(0).normal(0, 0.1, len(hours))
        load = 5 - 0.1 * hours["temp_air"] + noise
        load.rename("load (MW)").to_csv("load.csv")
        hours["output"].to_csv("measured.csv")
        response.fit(weather, "load.csv").save("load.nc")
        series = load.tz_localize(None).to_xarray().assign_attrs(units="MW")
        series.to_dataset(name="load").to_netcdf("system.nc")
        weather["ghi"].mean("hour").rename(day="time").drop_attrs().to_netcdf("daily.nc")
        ghigrid.write(weather.sel(day=slice("2011", "2012")), "short.nc")
        return Path.cwd()


@pytest.fixture
def here(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))


@pytest.fixture
def offline(tmp_path, monkeypatch):
    """An empty folder, and a stand-in for the Copernicus stores."""
    monkeypatch.chdir(tmp_path)
    with DataStore() as store:
        for name, value in {
            "CDSAPI_URL": store.url, "CDSAPI_KEY": KEY, "no_proxy": "127.0.0.1", "MPLBACKEND": "agg"
        }.items():  # fmt: skip
            monkeypatch.setenv(name, value)
        yield


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Every guide starts with the demo, which runs only once here."""
    folder = tmp_path_factory.mktemp("demo")
    assert _cli.main(["demo", "-o", str(folder)]) == 0
    return folder


@pytest.fixture
def shell(request):
    with contextlib.ExitStack() as stack:

        @functools.cache
        def local_scheduler():
            options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
            cluster = LocalCluster(n_workers=1, dashboard_address="127.0.0.1:0", **options)
            return stack.enter_context(cluster).scheduler_address

        def run(words):
            match [local_scheduler() if word == SCHEDULER else word for word in words]:
                case ["ghigrid", "demo", *flags]:
                    shutil.copytree(request.getfixturevalue("demo"), ["ghigrid-demo", *flags][-1])
                case ["ghigrid", *arguments]:
                    assert "--scheduler" not in words or SCHEDULER in words
                    assert _cli.main(arguments) == 0, words
                case ["cdo" | "ncra" as tool, *_]:
                    assert not shutil.which(tool) or subprocess.run(words).returncode == 0
                case _:
                    assert words[0] in NOT_RUN

        yield run


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page, text in PAGES.items() if re.search("```python|\nghigrid \\w+ .*-o", text)],
)
def test_the_examples_run(page, offline, shell, request):
    if "ghigrid demo -o demo" not in PAGES[page]:
        request.getfixturevalue("here")
    follow(PAGES[page], shell)
    for picture in re.findall(r"\]\(\.\./images/(.*?)\)", PAGES[page]):
        assert Path(picture).exists()


def test_no_example_escapes_under_another_language():
    for page, text in PAGES.items():
        kinds = set(re.findall(r"^```(.*)\n(?s:.*?)^```", text, re.MULTILINE))
        allowed = {
            "python",
            "sh",
            "csv",
            "text",
            "{toctree}",
            "{eval-rst}",
            "{include} ../README.md",
        }
        assert kinds <= allowed, page


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def public(package):
    module = ghigrid if package == "ghigrid" else importlib.import_module(f"ghigrid.{package}")
    return module, {name: getattr(module, name) for name in module.__all__ if name[0] != "_"}


def test_the_reference_covers_exactly_the_public_names():
    packages = {name for name, value in public("ghigrid")[1].items() if inspect.ismodule(value)}
    assert set(PACKAGES) == packages | {"ghigrid"}
    for package, (page, listed) in PACKAGES.items():
        module, names = public(package)
        assert listed == {name for name, value in names.items() if not inspect.ismodule(value)}
        assert f".. automodule:: {module.__name__}\n" in PAGES[f"docs/{page}"]
    assert set(re.findall(r"\| `ghigrid (\w+)`", PAGES["docs/commands.md"])) == set(_cli.COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize("package", PACKAGES)
def test_each_public_name_has_an_example_that_runs(package, offline, here):
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGES["docs/api.md"], re.DOTALL)[1], names)
    runner = doctest.DocTestRunner(verbose=False)
    for name, value in public(package)[1].items():
        if inspect.ismodule(value) or (inspect.isclass(value) and issubclass(value, Exception)):
            continue
        tests = doctest.DocTestFinder().find(value, name, globs=names)
        assert any(test.examples for test in tests), f"{name} has no example"
        for test in tests:
            runner.run(test)
    assert not runner.failures


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("demo_model.py stations.nc -o demo.nc", "3 sites, fitted 2011-01-01 to 2017-12-31"),
        ("validation.py stations.nc=2011:2013,2014:2015 --realizations 6", "CRPS region week"),
        (
            "validation.py stations.nc=2011:2013,2014:2015 --realizations 2 --cross-validate 2.5",
            "| 2.5 |",
        ),
        (
            "benchmark_speed.py stations.nc --years 2011:2012 --realizations 2 --repeats 1 "
            "--models default",
            "| default |",
        ),
        ("benchmark_scale.py grids --cells 36 --years 2 --realizations 2", "worst distance"),
        ("hindcast.py stations.nc --realizations 10", "| Student's interval |"),
        ("left_out.py stations.nc --years 2011:2012 --keep 2 --realizations 1", "region ramp SD"),
        ("dark_calm_cold.py stations.nc --years 2011:2012 --realizations 3", "Independent"),
        (
            "residual_load.py stations.nc --years 2011:2012 --realizations 4 --load load.nc "
            "--wind load.nc --wind-capacity 0.1",
            "| Worst 7 days",
        ),
        ("long_record.py stations.nc daily.nc --years 2015:2017 --realizations 3", "| 30 days |"),
        ("rare_days.py short.nc --realizations 2", "| Its coldest week |"),
        (
            "response_errors.py stations.nc system.nc --column load --fit 2011:2012 "
            "--test 2013:2013",
            "in its unit, 2.5",  # the load's noise, in %
        ),
        ("benchmark_start.py short.nc --repeats 1", "full cache"),
    ],
    ids=lambda text: text.split(".py")[0] if ".py" in text else "",
)
def test_the_recipes_run(here, command, printed):
    script, *arguments = command.split()
    result = subprocess.run(
        [sys.executable, ROOT / "recipes" / script, *arguments], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert printed in result.stdout
