"""The stage that turns each day's level into its hours."""

import numpy as np

from ghigrid._core import site_record
from ghigrid._core.site_kernels import Output, Schema
from ghigrid._core.site_record import Fields
from ghigrid._core.stages import MOST_PROBES, Block, Extent, Places, RegionFit, SiteFit, Stage
from ghigrid._numeric.simd import f32
from ghigrid._sky import _site, _walk
from ghigrid._sky._course import course
from ghigrid._sky._follow import learn_site
from ghigrid._sky._law import CLUES, SHAPES, UNITS, Law, fit_law
from ghigrid._spatial import Field, Link, Stream, draw_flicker, draw_waves, flicker_mixing
from ghigrid.bounds._door import site_bounds
from ghigrid.marginals._door import KNOTS, SCORES

FIELD = Field(
    "hours",
    (
        Link("unrest", 0.7, reach_km=85, power=0.55, gain=2.6),
        Link("24 h", 1.0, reach_km=130, power=0.9, gain=1.0, drift_gain=4.0),
        Link("8 h", 1.0, reach_km=70, power=0.8, gain=0.5, drift_gain=2.5),
        Link("4 h", 1.5, reach_km=28, power=0.8, gain=0.35, drift_gain=1.5),
        Link("2.5 h", 2.5, reach_km=13, power=0.8, gain=0.55, drift_gain=1.5),
    ),
)
_CHANNEL = 100
_SITE = {
    "level_quantile": Output(
        "quantiles of the score that all hours need to give the day's energy",
        {"season": KNOTS, "score": SCORES},
    ),
    "clear_step": Output(
        "usual step under a steady clear sky", {"solar_hour": 24, "season": KNOTS}
    ),
    "day_roughness": Output(
        "logarithm of the RMS of a day's mean zigzag in intensity", {"season": KNOTS}
    ),
}
OWN = ("lat", "lon", "upper_coefficient", "lower_coefficient", "packed_quantile", *_SITE)
_SHARED = {
    "step_hidden": Output(
        "first layer of the step's law", {"step_clue": CLUES + 1, "step_unit": UNITS}
    ),
    "step_output": Output(
        "second layer of the step's law", {"step_input": UNITS + 1, "step_shape": SHAPES}
    ),
    "midday_arch": Output(
        "how far a site that is brighter than its region is so at midday above all"
    ),
    "step_temper": Output("standard deviation of the steps' noise"),
}
_EXAMPLES_IN_ALL, _EXAMPLES_FOR_A_ROUND, _LEAST_ROUNDS, _MOST_ROUNDS = 2**17, 24, 500, 1600


def _examples_of(extent: Extent) -> int:
    return _EXAMPLES_IN_ALL // min(extent.sites, MOST_PROBES)


class DayCourse(Stage):
    def schema(self) -> Schema:
        shared = {name: output._replace(scope="shared") for name, output in _SHARED.items()}
        return _SITE | shared | dict(FIELD.schema())

    def coords(self) -> dict:
        return FIELD.coords()

    def site_results(self, extent: Extent) -> Schema:
        return _SITE | dict(FIELD.site_results(extent))

    def probe_results(self, extent: Extent) -> Schema:
        return {"examples": Output("", {"example": _examples_of(extent), "step_clue": CLUES + 1})}

    def fit_site(self, site: SiteFit) -> None:
        site.course = course(site.anomaly, site.record)
        site.parameters |= FIELD.sample(site.extent, site.record.calendar.phase, site.course.bands)
        # The walk needs these only to draw, and they come from it.
        site.parameters |= {k: np.zeros(tuple(out.dims.values()), f32) for k, out in _SITE.items()}
        site.parameters |= learn_site(site, _examples_of(site.extent) * site.is_probe)

    def fit_region(self, region: RegionFit) -> None:
        """The law of the steps. `Calibration` finishes the rest."""
        examples = region.probes["examples"].reshape(-1, CLUES + 1)
        examples = examples[~np.isnan(examples[:, 0])]
        rounds = min(max(len(examples) // _EXAMPLES_FOR_A_ROUND, _LEAST_ROUNDS), _MOST_ROUNDS)
        law = fit_law(examples[:, :-1], examples[:, -1], rounds)
        region.parameters |= {"step_hidden": law.hidden, "step_output": law.output}

    def place(self, places: Places) -> None:
        places.parameters |= {name: places.blend(name) for name in _SITE}
        places.parameters |= {name: places.fitted[name] for name in _SHARED}
        FIELD.place(places)

    def draw(self, block: Block) -> None:
        given, days = block.parameters, block.solar_days
        wider = np.arange(days.start - 1, days.stop + 1).astype("datetime64[D]")
        calendar, work = site_record.calendar(wider, block.calendar.utc_offset), _walk.scratch()
        modes = draw_flicker(block, FIELD, _CHANNEL, days)
        law = Law(given["step_hidden"], given["step_output"])
        stream = Stream(_CHANNEL - 1, days.start, np.zeros(len(days), np.int64))
        unrest = draw_waves(block, FIELD.weight, [stream])[:, :, 0]
        out = np.zeros((len(block.members), len(block.sites), len(days) - 2, 24), f32)
        daily = np.zeros((len(block.members), 4, modes.shape[3]), f32)
        ghi = np.zeros(modes.shape[1:], f32)
        for index in range(len(block.sites)):
            own: Fields = {name: given[name][index] for name in OWN}
            record = site_record.sunshine(own["lat"], own["lon"], calendar)
            walker = _site.walker(own, record, *site_bounds(record, own), margin=1)
            daily[:, 0, : len(days)] = block.level[index]
            daily[:, 1, : len(days)] = block.trend[index]
            daily[:, 3, : len(days)] = given["midday_arch"] * block.apart[index]
            daily[:, 2] = unrest[index]
            mixing = flicker_mixing((record.noon - 12) % 24)
            rules = _walk.Rules(law, mixing, float(given["step_temper"]))
            _walk.walk(walker, rules, daily, modes[index], ghi, work)
            _site.by_the_clock(ghi, np.flatnonzero(record.toa.any(axis=1)), record.noon, out, index)
        block.weather["ghi"] = out
