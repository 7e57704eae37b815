import pandas as pd
import pytest

import ghigrid


def test_a_warning_points_at_the_users_line():
    plants = {"lat": [52, 52], "lon": [5, 5], "capacity": [1, None]}
    with pytest.warns(ghigrid.DataWarning, match="left out") as caught:
        ghigrid.pv.read_plants(pd.DataFrame(plants))
    assert {each.filename for each in caught} == {__file__}
