import json
import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc is tuned.")

# It counts the pages that 200 short-lived buffers take from the system.
PROGRAM = """
import contextlib, os, resource
os.environ["MALLOC_TRIM_THRESHOLD_"] = "65536"  # as a LocalCluster does to its client
from ghigrid._core.allocator import reusing_memory

def faults():
    start = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(200):
        bytearray(2**20)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - start

found = [faults()]
with contextlib.suppress(KeyError), reusing_memory():
    with reusing_memory():
        found.append(faults())
    found.append(faults())
    raise KeyError
print([*found, faults()])
"""


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"MALLOC_TRIM_THRESHOLD_": "65536"}, [False, True, True, False]),
        ({}, [True] * 4),
        ({"MALLOC_TRIM_THRESHOLD_": "65536", "MALLOC_MMAP_THRESHOLD_": "65536"}, [False] * 4),
    ],
    ids=["a worker", "a client", "a worker that its owner has tuned"],
)
def test_memory_is_reused_until_the_last_task_leaves_or_fails(variables, expected):
    others = {name: value for name, value in os.environ.items() if "MALLOC_" not in name}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=others | variables)
    assert [faults < 1000 for faults in json.loads(printed)] == expected
