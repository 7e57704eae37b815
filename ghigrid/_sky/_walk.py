"""Walk through a day from dawn to dusk, and share its energy out among the hours.

Each hour's normal score is a step from the one before. The step's law depends on clues: what has
happened so far, and how much energy the day has left. The same walk finds the clues in a record,
so that a fit and a simulation cannot disagree about them.

Hours are in solar order, with noon at 12. Sixteen days walk side by side.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric import lanes
from ghigrid._numeric.lanes import WIDTH, Lanes, Matrix, fill, gather, if_less, load, store
from ghigrid._sky._law import CLUES, SHAPES, UNITS, Law, draw_step
from ghigrid.marginals._door import KNOTS, SCORE_LIMIT, SCORES

_STEP, _MEDIAN = 2 * SCORE_LIMIT / (SCORES - 1), SCORES // 2
_locate = lanes.locator(SCORES)
_TINY = 1e-3  # W m-2
_LAST = 0.999  # an hour with this share of the day's rest has no choice
_DARK, _ENDS_THE_DAY, _FREE = range(3)
# Steps are measured on a ladder: intensity + RUNG * score. The score alone would hide how far
# the light falls, and the intensity alone how one clear sky differs from another.
_RUNG = 0.3
_MEAN_HEIGHT = np.pi / 8
CLIMATE_CLUE, STAYING_CLUE, UNREST_CLUE = 0, 5, 12
_COUPLING = 0.9  # of the noise that shapes the day's course with the trend of the weather


class Site(NamedTuple):
    """Arrays over days have WIDTH spare days at their end."""

    quantiles: NDArray[np.float32]  # (hour, season, score), of the intensity
    levels: Matrix  # (season, score), the quantiles of the day's level
    clear_steps: Matrix  # (season, hour), the usual step under a steady clear sky
    width: Matrix  # (hour, day), from the lower bound to the upper
    toa: Matrix
    season: Matrix  # the two rows of `day_groups`, and the usual roughness
    knots: NDArray[np.int64]  # the knot before each group of WIDTH days


class Rules(NamedTuple):
    law: Law
    mixing: Matrix  # (mode and a row of zeros, hour)
    temper: float  # the standard deviation of the noise


class Scratch(NamedTuple):
    """Of one group of days. The rows of the first two are (hour, score)."""

    ladder: Matrix
    rest: Matrix  # GHI above the lower bound, summed from the hour to dusk
    levels: Matrix  # by score
    clear_steps: Matrix
    width_left: Matrix
    noise: Matrix
    clues: Matrix
    units: Matrix
    shape: Matrix
    choices: NDArray[np.int64]


def scratch() -> Scratch:
    rows = np.cumsum([0, 24 * SCORES, 25 * SCORES, SCORES, 24, 25, 24, CLUES, UNITS, SHAPES])
    parts = np.split(lanes.aligned_zeros(rows[-1]), rows[1:-1])
    return Scratch._make([*parts, np.zeros(24, np.int64)])


def day_groups(phase: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """Each group's knot, and how far past that each day lies."""
    knots = (phase[::WIDTH] * KNOTS).astype(np.int64)
    knot = (phase * KNOTS).astype(np.int64)
    # The same bits in whichever group a day falls.
    past = (knot - np.repeat(knots, WIDTH)[: len(phase)]) % KNOTS
    return knots, np.array([phase * KNOTS - knot, past], np.float32)


@lanes.step
def _seasonal(table: Matrix, column: int, knot: int, onward: Lanes, past: Lanes) -> Lanes:
    """Interpolate (season, column). A group is too short to pass two knots."""
    second = knot + 1 if knot < KNOTS - 1 else 0
    third = second + 1 if second < KNOTS - 1 else 0
    low = if_less(0, past, table[second, column], table[knot, column])
    return low + onward * (if_less(0, past, table[third, column], table[second, column]) - low)


@lanes.step
def _tabulate(site: Site, day: int, knot: int, work: Scratch) -> None:
    onward, past, width_left = load(site.season, 0, day), load(site.season, 1, day), fill(0)
    for level in range(SCORES):
        store(work.levels, level, 0, _seasonal(site.levels, level, knot, onward, past))
    for hour in range(23, -1, -1):
        width = load(site.width, hour, day)
        width_left = store(work.width_left, hour, 0, width_left + width)
        store(work.clear_steps, hour, 0, _seasonal(site.clear_steps, hour, knot, onward, past))
        work.choices[hour] = _DARK
        for lane in range(WIDTH):
            here = site.width[hour, day + lane]
            if here > 0 and work.choices[hour] != _FREE:
                work.choices[hour] = _ENDS_THE_DAY + (here < _LAST * work.width_left[hour, lane])
        for level in range(SCORES):
            row = hour * SCORES + level
            rest = load(work.rest, row + SCORES, 0)
            if work.choices[hour] != _DARK:
                intensity = _seasonal(site.quantiles[hour], level, knot, onward, past)
                store(work.ladder, row, 0, intensity + _RUNG * _STEP * (level - _MEDIAN))
                rest += width * intensity
            store(work.rest, row, 0, rest)


@lanes.step
def _at_score(table: Matrix, first: Any, score: Lanes) -> Lanes:
    """Interpolate in the SCORES rows from `first`, each lane in its own column."""
    place = lanes.clip(score * (1 / _STEP) + _MEDIAN, 0, SCORES - 1.0001)
    row = lanes.floor(place)
    at = lanes.counting(row * WIDTH)
    low = gather(table, first, 0, at)
    return low + (place - row) * (gather(table, first + 1, 0, at) - low)


@lanes.step
def _score_of(table: Matrix, first: Any, value: Lanes) -> Lanes:
    """The inverse of `_at_score`, for rows that do not fall."""
    return (_locate(table, first, 0, value) - _MEDIAN) * _STEP


@lanes.step
def _morning(site: Site, day: int, hour: int, work: Scratch) -> Lanes:
    """Falls from dawn to dusk, and is 0 at night."""
    lit = lanes.clip(load(site.width, hour, day) * 0.05, 0, 1)
    return lit * load(work.width_left, hour + 1, 0)


@lanes.step
def _follow_trend(site: Site, day: int, trend: Lanes, rules: Rules, work: Scratch) -> None:
    """Trade part of the noise that darkens the morning for `trend`. The noise stays white."""
    along = length = fill(0)
    for hour in range(24):
        weight = _morning(site, day, hour, work)
        along, length = along + weight * load(work.noise, hour, 0), length + weight * weight
    length = lanes.sqrt(length) + _TINY
    change = (along / length * ((1 - _COUPLING**2) ** 0.5 - 1) - trend * _COUPLING) / length
    for hour in range(24):
        weight = _morning(site, day, hour, work)
        store(work.noise, hour, 0, (load(work.noise, hour, 0) + change * weight) * rules.temper)


@lanes.kernel
def walk(
    site: Site, rules: Rules, days: NDArray, hours: NDArray, out: NDArray, work: Scratch
) -> None:
    """Draw days, or with an empty `rules.mixing` follow a record.

    To draw: `days` is (realization, 4, day): normal scores of level, trend and unrest, and arch.
    `hours` is (realization, mode, day) noise. `out`(realization, hour, day) gets the GHI above the
    lower bound.
    To follow: `hours` is (1, hour, day) scores. `days` gets the level and the roughness, and
    `out`(hour, clues and step, day) the examples.

    A day's level is the score that all its hours would need to give its energy.
    """
    drawing, clues, dawn = len(rules.mixing) > 0, work.clues, np.int64(0)
    for group in range(len(site.knots)):
        day = group * WIDTH
        _tabulate(site, day, site.knots[group], work)
        whole = load(work.width_left, 0, 0)
        for member in range(len(days)):
            daily, hourly = days[member], hours[member]
            if drawing:
                lanes.product(rules.mixing, hourly, day, -99.0, work.noise)
                _follow_trend(site, day, load(daily, 1, day), rules, work)
                score = _at_score(work.levels, dawn, load(daily, 0, day))
                energy = _at_score(work.rest, dawn, score)
            else:
                energy = fill(0)
                for hour in range(24):
                    if work.choices[hour] != _DARK:
                        seen = load(hourly, hour, day)
                        intensity = _at_score(work.ladder, hour * SCORES, seen) - _RUNG * seen
                        energy += intensity * load(site.width, hour, day)
                score = store(daily, 0, day, _score_of(work.rest, dawn, energy))
            store(clues, UNREST_CLUE, 0, load(daily, 2, day))
            change = leap = zigzag = jumps = started = fill(0)
            for hour in range(24):
                if work.choices[hour] == _DARK:
                    if drawing:
                        store(out[member], hour, day, fill(0))
                    continue
                rows = hour * SCORES
                width, left = load(site.width, hour, day), load(work.width_left, hour, 0)
                by_width, by_left = 1 / (width + _TINY), 1 / (left + _TINY)
                share = if_less(width, left * _LAST, width * by_left, 1)
                needed = _score_of(work.rest, rows, energy)
                staying = _at_score(work.ladder, rows, score) - _RUNG * score
                if drawing:
                    rung = energy * by_width + _RUNG * needed
                else:
                    rung = _at_score(work.ladder, rows, load(hourly, hour, day))
                if work.choices[hour] == _FREE:
                    surplus = (energy - _at_score(work.rest, rows, score)) * by_left
                    store(clues, CLIMATE_CLUE, 0, load(site.season, 2, day))
                    store(clues, 1, 0, load(site.toa, hour, day) * 0.001)
                    store(clues, 2, 0, share)
                    store(clues, 3, 0, started)
                    store(clues, 4, 0, score)
                    store(clues, STAYING_CLUE, 0, staying)
                    store(clues, 6, 0, change)
                    store(clues, 7, 0, lanes.log(lanes.size(leap) + 0.003))
                    store(clues, 8, 0, lanes.log(jumps / (whole - left + 20) + 0.003))
                    store(clues, 9, 0, needed - score)
                    store(clues, 10, 0, lanes.clip(energy * by_left, 0, 1))
                    store(clues, 11, 0, surplus / (lanes.size(surplus) + 0.05))
                    start = staying + share * surplus + _RUNG * (score + share * (needed - score))
                    start += load(work.clear_steps, hour, 0) * lanes.clip(4 * staying - 2, 0, 1)
                    if drawing:
                        # The height of a half circle over the day's light is much like the sun's.
                        passed = 1 - (left - 0.5 * width) / (whole + _TINY)
                        height = lanes.sqrt(lanes.size(passed * (1 - passed))) - _MEAN_HEIGHT
                        luck = load(work.noise, hour, 0) + load(daily, 3, day) * height
                        step = draw_step(rules.law, clues, luck, work.units, work.shape)
                        rung = if_less(share, 1, start + step, rung)
                    else:
                        for row in range(CLUES):
                            store(out[hour], row, day, load(clues, row, 0))
                        store(out[hour], CLUES, day, if_less(share, 1, rung - start, np.nan))
                lowest, highest = (
                    load(work.ladder, rows, 0),
                    load(work.ladder, rows + SCORES - 1, 0),
                )
                rung = lanes.clip(rung, lowest, highest)
                new = _score_of(work.ladder, rows, rung)
                intensity, new = rung - _RUNG * new, if_less(0, width, new, score)
                if drawing:
                    store(out[member], hour, day, intensity * width)
                change, before, leap = (
                    (new - score) * started,
                    leap,
                    (intensity - staying) * started,
                )
                jumps += lanes.size(leap) * width
                zigzag += lanes.size(leap - before) * width
                score, energy = new, energy - intensity * width
                started = if_less(0, width, 1, started)
            if not drawing:
                store(daily, 1, day, zigzag / (whole + _TINY))
