import pandas as pd
import pytest

import ghigrid


def test_a_warning_points_at_the_users_line():
    plants = {"lat": [52, None], "lon": [5, None], "capacity": [1, 1]}
    with pytest.warns(ghigrid.DataWarning, match="left out") as caught:
        ghigrid.pv.read_plants(pd.DataFrame(plants), drop_unplaced=True)
    assert {each.filename for each in caught} == {__file__}
