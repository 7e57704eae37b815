import subprocess
import sys

import pytest

CODE = """
from ghigrid._core.start import load_libraries
load_libraries()
import dask.array as da
print(int(da.sum(da.arange(4))), "copied from numpy" in (da.sum.__doc__ or ""))
"""


@pytest.mark.slow
@pytest.mark.parametrize("saving", [True, False])
def test_dask_copies_numpys_documentation_through_utils_derived_from(saving):
    code = CODE if saving else CODE.replace("load_libraries()", "")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["6", str(not saving)], done.stderr
