"""Refit the model that ships with the package.

python recipes/demo_model.py netherlands_weather.nc
"""

import argparse
from pathlib import Path

import ghigrid

CREDIT = "hourly observations by KNMI (Royal Netherlands Meteorological Institute), CC BY 4.0"
TARGET = Path(__file__).parents[1] / "ghigrid" / "_model" / "demo_model.nc"


def main() -> None:
    parser = argparse.ArgumentParser(description="Refit the model that ships with the package.")
    parser.add_argument("observations", help="the record of twenty KNMI stations")
    parser.add_argument("--years", default="2011:2017", metavar="FIRST:LAST")
    parser.add_argument("-o", "--output", default=TARGET)
    args = parser.parse_args()
    weather = ghigrid.open_weather(args.observations).sel(day=slice(*args.years.split(":")))
    model = ghigrid.fit(weather.assign(ghi=weather["ghi"].assign_attrs(source=CREDIT)))
    model.save(args.output)
    print(model)


if __name__ == "__main__":
    main()
