import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fetch.datastore import KEY

RECIPE = Path(__file__).parents[2] / "recipes" / "cams_study.py"


@pytest.mark.slow
def test_the_papers_study_runs_across_an_exhausted_quota(store, monkeypatch, capsys):
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    main = runpy.run_path(str(RECIPE))["main"]
    argv = f"results --cities Reykjavik --realizations 4 --no-reports --url {store.url}".split()
    store.fail = lambda _: len(store.jobs) == 5 and "Maximum number of daily requests reached"
    with pytest.raises(SystemExit, match="quota"):
        main(argv)
    main(argv)

    assert len(store.jobs) == 14 + 1
    assert "2012-01-01 to 2018-12-31" in capsys.readouterr().out
    scores = pd.read_csv("results/Reykjavik.csv")
    assert {"C1 gaussian", "C2 bb1", "default"} < set(scores["model"])
    assert np.isfinite(scores["relative"]).all()
    tails = pd.read_csv("results/tail_dependence.csv", index_col="city")
    assert tails.loc["Reykjavik"].between(0.1, 1).all()
