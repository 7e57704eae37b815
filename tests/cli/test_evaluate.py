import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

import ghigrid
from ghigrid._cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory, record, model):
    folder = tmp_path_factory.mktemp("evaluate")
    ghigrid.write(record, folder / "stations.nc")
    ghigrid.write(model.simulate(2030, 2030, realizations=5), folder / "stored.nc")
    model.save(folder / "model.nc")
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.mark.slow
def test_command_gives_the_librarys_scores(record, model, capsys):
    words = "evaluate model.nc stations.nc --scenarios stored.nc --years 2015 --realizations 8"
    assert main([*words.split(), "-o", "report.html", "--csv", "scores.csv"]) == 0
    assert re.search(r"^stored +0\.\d", capsys.readouterr().out, re.MULTILINE)
    assert "Bounds of model" in Path("report.html").read_text(encoding="utf-8")
    expected = ghigrid.evaluate(model, record, start=2015, realizations=8, bootstrap=False)
    found = pd.read_csv("scores.csv", index_col=["model", "score"]).loc["model", "relative"]
    assert found.to_dict() == pytest.approx(expected.table.iloc[-1].to_dict(), rel=1e-4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "no readable model among stations.nc"),
        ("model.nc --utc-offset 2", "clock"),
        ("model.nc -o stations.nc", "overwritten"),
        ("model.nc -o nowhere/report.html", "does not exist"),
        ("--scenarios stored.nc", "--history-years"),
        ("--scenarios stored.nc --history-years 1990:1995", "The record runs from 2011"),
    ],
)
def test_mistakes_give_one_message(words, message, capsys):
    assert main(["evaluate", "stations.nc", *words.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.slow
def test_a_cluster_gives_the_same_scores(capsys):
    distributed = pytest.importorskip("distributed")
    words = "evaluate model.nc stations.nc --years 2015-03:2015-05 --realizations 8"
    assert main(words.split()) == 0
    local = capsys.readouterr().out
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        assert main([*words.split(), "--scheduler", cluster.scheduler_address]) == 0
    assert capsys.readouterr().out == local


@pytest.mark.slow
def test_recipe_prints_the_papers_tables(capsys):
    recipe = runpy.run_path(Path(__file__).parents[2] / "recipes" / "paper_tables.py")
    words = "stations.nc --fit 2011:2013 --test 2014:2014 --members 40 --members-all 10 --site s1"
    recipe["main"]([*words.split(), "--copulas", "gumbel"])
    printed = capsys.readouterr().out.replace("*", "")
    assert printed.count("### ") == 9
    ours = re.findall(r"\| C2-Gumbel \| (\S+) \(0\.858\)", printed)
    assert [0.7 < float(ratio) < 0.85 for ratio in ours] == [True, True]
    assert float(re.search(r"\| M3 .* (\S+) \(0\.629\)", printed)[1]) < 1
    assert float(re.search(r"\| noon .* (\S+) \(0\.81\)", printed)[1]) > 0.4
