"""Time the commands fit and simulate on a small record, with an empty and a full compiler cache.

python recipes/benchmark_start.py nevada.nc [--against OTHER_CHECKOUT]
"""

import argparse
import os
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
    args = parser.parse_args()
    for checkout in filter(None, (Path(__file__).resolve().parents[1], args.against)):
        with tempfile.TemporaryDirectory() as folder:
            cold, *warm = (seconds(args.record, checkout, folder) for _ in range(3))
        print(f"{checkout}: empty cache {cold:.1f} s, full cache {min(warm):.1f} s")


if __name__ == "__main__":
    main()
