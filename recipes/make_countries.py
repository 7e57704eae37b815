"""Pack the outlines of countries for the map in the study report.

    python recipes/make_countries.py countries-50m.json ghigrid/_study/data/countries.npz

The input is Natural Earth's 1:50m countries as TopoJSON, from the package world-atlas 2.0.2.
"""

import argparse
import json
from pathlib import Path

import numpy as np


def outlines(topology):
    """Every ring of every polygon, in degrees, with no jump at the date line."""
    scale, shift = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    for country in topology["objects"]["countries"]["geometries"]:
        polygons = [country["arcs"]] if country["type"] == "Polygon" else country["arcs"]
        for rings in polygons:
            for members in rings:
                ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in members])
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                if abs(ring[-1, 0] - ring[0, 0]) > 180:  # Antarctica closes through the pole
                    ring = np.concatenate([ring, [[ring[-1, 0], -90], [ring[0, 0], -90]]])
                ring[:, 0] -= 360 * round(ring[:, 0].mean() / 360)
                yield ring


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("topojson", type=Path)
    parser.add_argument("output", type=Path)
    args = parser.parse_args(argv)
    rings = outlines(json.loads(args.topojson.read_text(encoding="utf-8")))
    rings = sorted(rings, key=lambda ring: -np.ptp(ring, axis=0).prod())  # enclaves lie on top
    hundredths = np.round(100 * np.concatenate(rings)).astype(np.int32)
    # Steps between neighbours compress far better than positions.
    steps = np.ascontiguousarray(np.diff(hundredths, axis=0, prepend=0).T, np.int32)
    np.savez_compressed(args.output, steps=steps, ends=np.cumsum([len(ring) for ring in rings]))


if __name__ == "__main__":
    main()
