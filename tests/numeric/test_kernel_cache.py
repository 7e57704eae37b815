"""A small package of kernels is edited and imported anew, as by one run after another."""

import importlib
import logging
import os
import subprocess
import sys
import tempfile

import numba
import pytest

FILES = {
    "__init__.py": "",
    "constants.py": "import numpy as np\nSHIFT = 1\nTABLE = np.array([10, 20])\nUNUSED = 5\n",
    "deep.py": """
from numba import extending
from ghigrid._numeric.jit import scalar

@scalar
def triple(x):
    return 3 * x

def stub(x): ...

@extending.overload(stub)
def implementation(x):
    return lambda x: x * 100
""",
    "helpers.py": """
from typing import NamedTuple
from ghigrid._numeric.jit import scalar
from toy import constants, deep

class Pair(NamedTuple):
    a: int
    b: int

@scalar
def helper(x):
    return deep.triple(x) + constants.TABLE[1] + deep.stub(x)

def reader():
    return "text"
""",
    "kernels.py": """
from ghigrid._numeric.jit import kernel
from toy.constants import SHIFT
from toy.helpers import Pair, helper

@kernel
def work(pair):
    return helper(pair.a) + SHIFT

def run():
    return work(Pair(a=2, b=7)), bool(work.stats.cache_hits)
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    numba.config.reload_config()
    return tmp_path / "toy"


def run():
    """The kernel's result, and whether it came from the cache."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    return importlib.import_module("toy.kernels").run()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("deep.py", "3 * x", "4 * x", (229, False)),
        ("deep.py", "x * 100", "x * 200", (427, False)),
        ("constants.py", "SHIFT = 1", "SHIFT = 2", (228, False)),
        ("constants.py", "20]", "30]", (237, False)),
        ("helpers.py", "a: int\n    b: int", "b: int\n    a: int", (227, False)),
        ("constants.py", "UNUSED = 5", "UNUSED = 6", (227, True)),
        ("helpers.py", '"text"', '"other"', (227, True)),
        ("kernels.py", "@kernel", "# A comment.\n@kernel", (227, True)),
    ],
)
def test_only_an_edit_to_what_a_kernel_uses_compiles_it_again(toy, file, old, new, expected):
    assert run() == (227, False)
    (toy / file).write_text(FILES[file].replace(old, new))
    assert run() == expected


@pytest.mark.slow
def test_a_damaged_or_outdated_file_is_replaced(toy):
    run()
    (file,) = toy.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:-100])
    assert [run(), run()] == [(227, False), (227, True)]
    (toy / "deep.py").write_text(FILES["deep.py"].replace("3 * x", "x"))
    run()
    assert len(list(toy.rglob("*.nbc"))) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is moved by XDG_CACHE_HOME")
@pytest.mark.parametrize("place", ["home", "temporary"])
def test_a_read_only_install_keeps_its_cache(toy, monkeypatch, caplog, place):
    # Files in the way of folders stop root too, which permissions do not.
    (toy / "__pycache__").touch()
    (toy.parent / "temporary").mkdir()
    if place == "temporary":
        (toy.parent / "home").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(toy.parent / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(toy.parent / "temporary"))
    caplog.set_level(logging.INFO, "ghigrid.compiling")
    assert [run(), run()] == [(227, False), (227, True)]
    assert len(list((toy.parent / place).rglob("*.nbc"))) == 1
    assert caplog.text.count("only once") == 1

    if place == "temporary":
        (toy.parent / place / f"ghigrid-kernels-{os.getuid()}").chmod(0o777)
        assert run() == (227, False)
        assert "set NUMBA_CACHE_DIR" in caplog.text


@pytest.mark.slow
def test_another_process_runs_a_cached_kernel_without_loading_the_compiler(toy):
    run()
    code = "import sys, toy.kernels; print(toy.kernels.run(), 'numba.np.linalg' in sys.modules)"
    code = f"import sys; sys.path.insert(0, {str(toy.parent)!r}); {code}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("(227, True) False", "")
