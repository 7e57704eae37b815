"""The examples, links and names in the README and the docs, and the recipes of the model."""

import importlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from synthetic import make_weather

import ghigrid

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, ghi = tmp_path_factory.mktemp("manual"), make_weather(years=(2011, 2018))
    ghigrid.write(ghi, folder / "stations.nc")
    ghigrid.fit(ghi.sel(day=slice("2011", "2015"))).save(folder / "model.nc")
    (folder / "plants.csv").write_text(
        "name,lat,lon,capacity,region\nA,52,5,10,West\nB,52.5,6,4,East\nC,51.5,4,2,West\n"
    )
    return folder


@pytest.fixture
def here(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_the_examples_run(page, here):
    names = {}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), names)
    assert names["ghigrid"] is ghigrid


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_lists_exactly_the_public_names():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in set(ghigrid.__all__) - {"__version__"}:
        assert f"`{name}" in text and getattr(ghigrid, name)
    for package, names in re.findall(r"^\| `(\w+)` \| (`\w+`, .*) \|$", text, re.MULTILINE):
        module = importlib.import_module(f"ghigrid.{package}")
        assert set(re.findall(r"`(\w+)`", names)) == set(module.__all__)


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
