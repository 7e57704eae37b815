import pytest
import xarray as xr

from ghigrid._cli import main


@pytest.mark.slow
def test_the_regional_series_can_have_time_first(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("model.nc")
    (tmp_path / "plants.csv").write_text("lat,lon,capacity (MW),region\n52,5,1,West\n")
    words = "study model.nc plants.csv --realizations 2 --nearest-site --layout time-first -o out"
    assert main(words.split()) == 0
    assert xr.load_dataset("out/regional.nc")["power"].dims == ("time", "realization", "region")
