"""Time the commands fit and simulate on a small record, with an empty and a full compiler cache.

python recipes/benchmark_start.py nevada.nc [--against OTHER_CHECKOUT]
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def seconds(record, checkout, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(checkout)}
    commands = (
        ["fit", record, "-o", "model.nc"],
        ["simulate", "model.nc", "-o", "out.nc", "--years", "2030", "--realizations", "98"],
    )
    start = time.perf_counter()
    for command in commands:
        program = [sys.executable, "-m", "ghigrid", *command]
        subprocess.run(program, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", type=lambda name: Path(name).resolve())
    parser.add_argument("--against", type=lambda name: Path(name).resolve())
    parser.add_argument("--repeats", type=int, default=5, help="with a full cache")
    args = parser.parse_args()
    checkouts = list(filter(None, (Path(__file__).resolve().parents[1], args.against)))
    times = {checkout: [] for checkout in checkouts}
    with tempfile.TemporaryDirectory() as folder:
        for checkout in checkouts:
            compileall.compile_dir(checkout / "ghigrid", quiet=1)  # as pip does
        # They take turns, so that a busy spell hits both.
        for checkout in checkouts * (1 + args.repeats):
            times[checkout].append(seconds(args.record, checkout, folder))
    for checkout, (cold, *warm) in times.items():
        print(f"{checkout}: empty cache {cold:.1f} s, full cache {statistics.median(warm):.1f} s")


if __name__ == "__main__":
    main()
