"""The convert command."""

import pytest
from sources.samples import assert_holds, grid, save, series

import ghigrid
from ghigrid import open_ghi
from ghigrid._cli import main

FLAGS = ["--units", "W/m2", "--stamp", "start", "--lat", "52", "--lon", "5"]


@pytest.fixture
def table(tmp_path):
    ghi = series()
    ghi["2011-05-12"] = 0
    ghi.to_csv(tmp_path / "in.csv")
    return ghi


def test_convert_reports_quality_and_writes(tmp_path, table, capsys):
    out = tmp_path / "out.nc"
    assert (
        main(["convert", str(tmp_path / "*.csv"), "-o", str(out), *FLAGS, "--timezone", "UTC"]) == 0
    )
    title, header, row, _ = capsys.readouterr().out.splitlines()
    assert title == "1 site, 2011-05-10 to 2011-05-24, UTC+0"
    assert "zero days" in header and row.split()[4:8] == ["0", "1", "0", "0"]
    assert_holds(open_ghi(out), table)


def test_a_mistake_gives_one_message_and_no_file(tmp_path, table, capsys):
    command = ["convert", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.nc"), *FLAGS]
    for more, words in (([], "--timezone"), (["--timezone", "UTC-3"], "3 hours after")):
        assert main(command + more) == 1
        error = capsys.readouterr().err
        assert words in error and error.count("\n") == 1
        assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
    assert main([*command, "--timezone", "UTC-3", "--no-check"]) == 0
    assert "3 hours after" in capsys.readouterr().out


def test_a_grid_is_summed_up_and_an_opened_file_can_be_replaced(tmp_path, capsys):
    source = grid(lat=range(50, 56), lon=range(6))
    path, out = str(save(source, tmp_path / "grid.nc")), str(tmp_path / "out.nc")
    assert main(["convert", path, "-o", out, "--layout", "grid"]) == 0
    assert "In all: 0 gap hours" in capsys.readouterr().out
    ghigrid.write(open_ghi(out), out, layout="grid")
    assert open_ghi(out).equals(open_ghi(source))
