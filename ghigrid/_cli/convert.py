"""Read irradiance records, report their quality and write them as CF NetCDF."""

import argparse
from typing import TYPE_CHECKING, Any

from ghigrid._cli._options import add_scheduler, protect_inputs, scheduler

if TYPE_CHECKING:
    import xarray as xr

_INPUT_OPTIONS: dict[str, dict[str, Any]] = {
    "variable": {"metavar": "NAME", "help": "the variable or column that holds GHI"},
    "units": {"help": "W/m2, or for sums over each step Wh/m2, J/m2, J/cm2 and the like"},
    "timezone": {
        "metavar": "ZONE",
        "help": "the clock of the stamps: UTC, UTC+1, UTC-7, Europe/Berlin or solar",
    },
    "stamp": {
        "choices": ("start", "middle", "end", "instant", "accumulated"),
        "help": "where in its step a stamp lies; instant for samples; accumulated for totals "
        "since 00 UTC",
    },
    "shift": {"type": float, "default": 0, "metavar": "MINUTES", "help": "add this to every stamp"},
    "lat": {"type": float, "help": "degrees north of a single site"},
    "lon": {"type": float, "help": "degrees east of a single site"},
    "sites": {"metavar": "TABLE", "help": "a table with the columns name, lat and lon"},
    "missing": {"type": float, "metavar": "NUMBER", "help": "a further mark for missing values"},
    "date_order": {"choices": ("dmy", "mdy", "ymd"), "help": "how to read dates like 01/02/2020"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark, . or ,"},
    "encoding": {"metavar": "NAME", "help": "the code page of a table, such as cp1250"},
    "utc_offset": {
        "type": int,
        "metavar": "HOURS",
        "help": "the clock of the result (default: that of the mean longitude)",
    },
}
_COUNTS = {
    "gap_hours": "gap hours",
    "zero_days": "zero days",
    "stuck_hours": "stuck hours",
    "spike_hours": "spikes",
}
_LISTED_SITES = 30


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add INPUT... and the options of `open_ghi`."""
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="files or patterns, joined along time and sites"
    )
    group = parser.add_argument_group("reading", "Needed only where the input does not say.")
    for name, settings in _INPUT_OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    group.add_argument(
        "--no-check", action="store_true", help="do not compare the input with the sun on opening"
    )


def open_inputs(args: argparse.Namespace) -> "xr.DataArray":
    from ghigrid._sources import open_ghi

    options = {name: getattr(args, name) for name in _INPUT_OPTIONS}
    return open_ghi(args.inputs, check=not args.no_check, **options)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="OUT.nc")
    parser.add_argument(
        "--layout", choices=("timeseries", "day-hour", "grid"), default="timeseries"
    )
    add_scheduler(parser)


def run(args: argparse.Namespace) -> None:
    from ghigrid._core.progress import progress_bar
    from ghigrid._quality import quality
    from ghigrid._write import check_path, write

    check_path(args.output)
    protect_inputs([args.output], [*args.inputs, args.sites])
    with scheduler(args.scheduler):
        cube = open_inputs(args)
        observed = cube.isel(realization=0, missing_dims="ignore")
        with progress_bar(True, "Checking"):
            summary = quality(observed).drop_dims(["day", "hour"]).compute()
        print(_describe(cube, summary))
        write(cube, args.output, layout=args.layout, progress=True)
    print(f"Wrote {args.output}")


def _describe(cube: "xr.DataArray", summary: "xr.Dataset") -> str:
    first, last = cube["day"].values[[0, -1]].astype("datetime64[D]")
    count = cube.sizes["site"]
    lines = [f"{count} site{'s' * (count > 1)}, {first} to {last}, UTC{int(cube['utc_offset']):+d}"]
    sites = summary.to_dataframe()
    if count > _LISTED_SITES:
        totals = ", ".join(f"{sites[name].sum()} {title}" for name, title in _COUNTS.items())
        lines += [f"In all: {totals}. The ten sites with the least usable daylight:"]
    shown = sites if count <= _LISTED_SITES else sites.nsmallest(10, "usable")
    formats = {"lat": "{:.3f}", "lon": "{:.3f}", "usable": "{:.1%}", "clearness": "{:.2f}"}
    table = shown[["lat", "lon", "usable", *_COUNTS, "clearness"]].rename(columns=_COUNTS)
    table.insert(0, "site", shown.index)
    table["lag (min)"] = [f"{round(lag):+d}" if lag == lag else "-" for lag in shown["lag"]]
    formatters = {name: pattern.format for name, pattern in formats.items()}
    lines.append(table.to_string(index=False, formatters=formatters, na_rep="-"))
    problems = sites["problem"][sites["problem"] != ""]
    lines += [f"At site {site}, {problem}" for site, problem in problems.head(5).items()]
    if len(problems) > 5:
        lines.append(f"{len(problems) - 5} more sites disagree with the sun.")
    return "\n".join(lines)
