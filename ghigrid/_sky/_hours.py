"""The stage that turns each day's level into its hours."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_kernels import Output, Schema
from ghigrid._core.site_record import Calendar, Fields, Hours
from ghigrid._core.stages import MOST_PROBES, Block, Extent, Places, RegionFit, SiteFit, Stage
from ghigrid._numeric.simd import f32
from ghigrid._sky import _site, _walk
from ghigrid._sky._course import course, unrest_scores
from ghigrid._sky._law import CLUES, SHAPES, UNITS, Law, fit_law
from ghigrid._spatial import Field, Link, Stream, draw_flicker, draw_waves, flicker_mixing, rhythm
from ghigrid.marginals._door import KNOTS, SCORE_LIMIT, SCORES, fit_table, solar_order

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
_EXAMPLES_IN_ALL, _ROUNDS = 2**17, 900
_FOLLOW = _walk.Rules(Law(*[np.empty((0, 0), f32)] * 2), np.empty((0, 0), f32), 0.0)
_CLEAR_SPREAD = 0.1
_NEARNESS = np.exp(
    10 * np.cos(2 * np.pi * (np.arange(365)[:, None] / 365 - np.arange(KNOTS) / KNOTS)) - 10,
    dtype=f32,
)
_LEAST_SEEN = 0.6  # of a day's light


def _examples_of(extent: Extent) -> int:
    return _EXAMPLES_IN_ALL // min(extent.sites, MOST_PROBES)


def _bridged(scores: Hours) -> Hours:
    """Give a missing hour the mean of the nearest seen on either side."""
    forward, backward = scores.copy(), scores.copy()
    for hour in range(1, 24):
        np.copyto(forward[hour], forward[hour - 1], where=np.isnan(forward[hour]))
        np.copyto(backward[-hour - 1], backward[-hour], where=np.isnan(backward[-hour - 1]))
    return np.nan_to_num((np.fmin(forward, backward) + np.fmax(forward, backward)) / 2)


def _clear_steps(steps: Hours, weight: Hours, calendar: Calendar) -> NDArray[np.float32]:
    """(hour, season). A clear sky does not keep its rank, as clouds are likelier at some hours."""
    weight = np.nan_to_num(weight + 0 * steps)
    steps, nearness = np.nan_to_num(steps), _NEARNESS[calendar.season_day]
    found, least = np.zeros((24, KNOTS), f32), weight.max(axis=1, keepdims=True) + 1e-6
    for _ in range(2):
        miss = steps - rhythm.at_phase(found, calendar.phase)
        trusted = weight / (1 + (miss / _CLEAR_SPREAD) ** 2)
        found += (trusted * miss) @ nearness / (trusted @ nearness + least)
    return found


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
        record, found = site.record, site.parameters
        site.course = course(site.anomaly, record)
        calendar, count = record.calendar, len(record.calendar.days)
        first = int(calendar.days[0].astype(int))
        found |= {name: np.zeros(tuple(out.dims.values()), f32) for name, out in _SITE.items()}
        walker = _site.walker(found, _site.span(range(first, first + count), calendar.utc_offset))[
            0
        ]
        scores, width = site.scores[solar_order(record.noon)], walker.width[:, :count]
        days = np.zeros((1, 4, walker.width.shape[1]), f32)
        examples = np.full((24, CLUES + 1, days.shape[2]), np.nan, f32)
        _walk.walk(
            walker, _FOLLOW, days, _site.padded(_bridged(scores))[None], examples, _walk.scratch()
        )

        whole = width.sum(axis=0)
        seen = (width * ~np.isnan(scores)).sum(axis=0) / (whole + f32(1e-6))
        level, roughness = np.where(seen > _LEAST_SEEN, days[0, :2, :count], f32(np.nan))
        table = fit_table(calendar, (level[None] / SCORE_LIMIT + 1) / 2, whole[None])[0]
        found["level_quantile"] = (2 * table - 1) * SCORE_LIMIT
        squares = rhythm.seasonal_mean(roughness**2, calendar.phase, 30)
        found["day_roughness"] = np.log(np.maximum(squares, 0.1 * squares.mean()) + 1e-5) / 2
        found |= FIELD.sample(site.extent, calendar.phase, site.course.bands)
        examples = examples[..., :count]
        clear = (4 * examples[:, _walk.STAYING_CLUE] - 2).clip(0, 1)
        found["clear_step"] = _clear_steps(
            examples[:, CLUES] + 0 * scores, clear / (roughness + 0.005) ** 2, calendar
        )
        if site.is_probe:
            examples[:, CLUES] -= clear * rhythm.at_phase(found["clear_step"], calendar.phase)
            examples[:, _walk.CLIMATE_CLUE] = rhythm.at_phase(
                found["day_roughness"], calendar.phase
            )
            examples[:, _walk.UNREST_CLUE] = unrest_scores(level, roughness, calendar)
            # The fullest days, since a bridged hour makes the steps around it too gentle.
            full = seen >= min(
                0.98, np.median(seen[seen > _LEAST_SEEN]) if seen.max() > _LEAST_SEEN else 0
            )
            hour, day = np.nonzero(full & ~np.isnan(scores + examples[:, CLUES] + level))
            some = np.random.default_rng(0).permutation(len(day))[: _examples_of(site.extent)]
            found["examples"] = np.full((_examples_of(site.extent), CLUES + 1), np.nan, f32)
            found["examples"][: len(some)] = examples[hour[some], :, day[some]]

    def fit_region(self, region: RegionFit) -> None:
        """The law of the steps. `Calibration` finishes the rest."""
        examples = region.probes["examples"].reshape(-1, CLUES + 1)
        examples = examples[~np.isnan(examples[:, 0])]
        law = fit_law(examples[:, :-1], examples[:, -1], _ROUNDS)
        region.parameters |= {"step_hidden": law.hidden, "step_output": law.output}

    def place(self, places: Places) -> None:
        places.parameters |= {name: places.blend(name) for name in _SITE}
        places.parameters |= {name: places.fitted[name] for name in _SHARED}
        FIELD.place(places)

    def draw(self, block: Block) -> None:
        given, days = block.parameters, block.solar_days
        span, work = _site.span(days, block.calendar.utc_offset), _walk.scratch()
        modes = draw_flicker(block, FIELD, _CHANNEL, days)
        law = Law(given["step_hidden"], given["step_output"])
        stream = Stream(_CHANNEL - 1, days.start, np.zeros(len(days), np.int64))
        unrest = draw_waves(block, FIELD.weight, [stream])[:, :, 0]
        out = np.empty((len(block.members), len(block.sites), len(days) - 2, 24), f32)
        daily = np.zeros((len(block.members), 4, modes.shape[3]), f32)
        ghi = np.zeros(modes.shape[1:], f32)
        for index in range(len(block.sites)):
            own: Fields = {name: given[name][index] for name in OWN}
            noon = int(given["noon_hour"][index])
            walker, lower = _site.walker(own, span)
            daily[:, 0, : len(days)] = block.level[index]
            daily[:, 1, : len(days)] = block.trend[index]
            daily[:, 3, : len(days)] = given["midday_arch"] * block.apart[index]
            daily[:, 2] = unrest[index]
            rules = _walk.Rules(law, flicker_mixing((noon - 12) % 24), float(given["step_temper"]))
            _walk.walk(walker, rules, daily, modes[index], ghi, work)
            _site.by_the_clock(ghi, lower, noon, out, index)
        block.weather["ghi"] = out
