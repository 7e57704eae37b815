"""Walk through a day from dawn to dusk, and share its energy out among the hours.

Each hour's normal score is a step from the one before. The step's law depends on clues: what has
happened so far, and how much energy the day has left. The same walk finds the clues in a record,
so that a fit and a simulation cannot disagree about them.

Sixteen days walk side by side.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric import lanes
from ghigrid._numeric.lanes import WIDTH, Lanes, Matrix, fill, gather, if_less, load, product, store
from ghigrid._sky import _outlook as fact
from ghigrid._sky._law import CLUES, DAY_CLUES, LOG_LIMIT, SHAPES, UNITS, Law, draw_step
from ghigrid._sky._outlook import DARK, FREE, MEDIAN, RUNG, STEP, TINY, Outlook, Site
from ghigrid.marginals._door import SCORE_LIMIT, SCORES

_locate = lanes.locator(SCORES)
STAYING_CLUE, UNREST_CLUE, CLIMATE_CLUE = 1, 8, DAY_CLUES + fact.USUAL_ROUGHNESS
_COUPLING = 0.9  # of the noise that shapes the day's course with the trend of the weather
_ANY = -1e30  # as the least of a product


class Rules(NamedTuple):
    law: Law
    mixing: Matrix  # (hour, mode)
    temper: float  # the standard deviation of the noise


class Scratch(NamedTuple):
    outlook: Outlook
    primed: NDArray[np.float32]  # (hour, unit): what the facts add to the law's units
    zeros: Matrix
    noise: Matrix
    clues: Matrix
    units: Matrix  # and then ones
    shape: Matrix


def scratch() -> Scratch:
    shapes = [24, UNITS], [UNITS], [24], [DAY_CLUES], [UNITS + 1], [SHAPES]
    work = Scratch._make([fact.empty_outlook(), *(lanes.aligned_zeros(*s) for s in shapes)])
    work.units[-1] = 1
    return work


@lanes.step
def _at_score(table: Matrix, first: Any, score: Lanes) -> Lanes:
    """Interpolate in the SCORES rows from `first`, each lane in its own column."""
    place = lanes.clip(score * (1 / STEP) + MEDIAN, 0, SCORES - 1.0001)
    row = lanes.floor(place)
    at = lanes.counting(row * WIDTH)
    low = gather(table, first, 0, at)
    return low + (place - row) * (gather(table, first + 1, 0, at) - low)


@lanes.step
def _score_of(table: Matrix, first: Any, value: Lanes) -> Lanes:
    """The inverse of `_at_score`, for rows that do not fall."""
    return (_locate(table, first, 0, value) - MEDIAN) * STEP


@lanes.step
def _mix_noise(rules: Rules, modes: Matrix, day: int, trend: Lanes, work: Scratch) -> None:
    """Part of what darkens the morning is traded for `trend`, and the noise stays white."""
    along = length = fill(0)
    for hour in range(24):
        if work.outlook.choices[hour] == FREE:
            even = odd = fill(0)
            for mode in range(0, 24, 2):
                even += load(modes, mode, day) * rules.mixing[hour, mode]
                odd += load(modes, mode + 1, day) * rules.mixing[hour, mode + 1]
            weight = load(work.outlook.facts[hour], fact.MORNING, 0)
            along += weight * store(work.noise, hour, 0, even + odd)
            length += weight * weight
    length = lanes.sqrt(length) + TINY
    change = (along / length * ((1 - _COUPLING**2) ** 0.5 - 1) - trend * _COUPLING) / length
    for hour in range(24):
        if work.outlook.choices[hour] == FREE:
            weight = load(work.outlook.facts[hour], fact.MORNING, 0)
            store(work.noise, hour, 0, (load(work.noise, hour, 0) + change * weight) * rules.temper)


@lanes.kernel
def walk(
    site: Site, rules: Rules, days: NDArray, hours: NDArray, out: NDArray, work: Scratch
) -> None:
    """Draw days, or with an empty `rules.mixing` follow a record.

    To draw: `days` is (realization, 4, day): normal scores of level, trend and unrest, and arch.
    `hours` is (realization, mode, day) noise. `out`(realization, hour, day) gets the GHI.
    To follow: `hours` is (1, hour, day) scores. `days` gets the level and the roughness, and
    `out`(hour, clues and step, day) the examples.

    A day's level is the score that all its hours would need to give its energy.
    """
    drawing, clues, dawn = len(rules.mixing) > 0, work.clues, np.int64(0)
    ladder, rest, levels, width_left, all_facts, choices = work.outlook
    by_clues, by_facts = rules.law.hidden[:DAY_CLUES], rules.law.hidden[DAY_CLUES:]
    for group in range(len(site.knots)):
        day = group * WIDTH
        fact.look_ahead(site, group, work.outlook)
        for hour in range(24):
            if drawing and choices[hour] == FREE:
                product(by_facts, all_facts[hour], work.zeros, _ANY, work.primed[hour])
        for member in range(len(days)):
            daily, hourly = days[member], hours[member]
            if drawing:
                _mix_noise(rules, hourly, day, load(daily, 1, day), work)
                score = _at_score(levels, dawn, load(daily, 0, day))
                energy = _at_score(rest, dawn, score)
            else:
                energy = fill(0)
                for hour in range(24):
                    if choices[hour] != DARK:
                        seen = load(hourly, hour, day)
                        intensity = _at_score(ladder, hour * SCORES, seen) - RUNG * seen
                        energy += intensity * load(site.width, hour, day)
                score = store(daily, 0, day, _score_of(rest, dawn, energy))
            store(clues, UNREST_CLUE, 0, load(daily, 2, day))
            change = leap = zigzag = jumps = fill(0)
            for hour in range(24):
                if choices[hour] == DARK:
                    if drawing:
                        store(out[member], hour, day, fill(0))
                    continue
                rows, facts, width = hour * SCORES, all_facts[hour], load(site.width, hour, day)
                lowest, highest = load(ladder, rows, 0), load(ladder, rows + SCORES - 1, 0)
                intensity = energy * load(facts, fact.BY_WIDTH, 0)
                edge = RUNG * SCORE_LIMIT
                intensity = lanes.clip(intensity, lowest + edge, highest - edge)
                if choices[hour] == FREE or not drawing:
                    share, by_left = load(facts, fact.SHARE, 0), load(facts, fact.BY_LEFT, 0)
                    needed = _score_of(rest, rows, energy) - score
                    staying = _at_score(ladder, rows, score) - RUNG * score
                    surplus = (energy - _at_score(rest, rows, score)) * by_left
                    store(clues, 0, 0, score)
                    store(clues, STAYING_CLUE, 0, staying)
                    store(clues, 2, 0, change)
                    store(clues, 3, 0, lanes.rough_log(lanes.size(leap) + 0.003))
                    roughness = jumps * load(facts, fact.BY_PASSED, 0)
                    store(clues, 4, 0, lanes.rough_log(roughness + 0.003))
                    store(clues, 5, 0, needed)
                    store(clues, 6, 0, lanes.clip(energy * by_left, 0, 1))
                    store(clues, 7, 0, surplus / (lanes.size(surplus) + 0.05))
                    start = staying + share * surplus + RUNG * (score + share * needed)
                    start += load(facts, fact.CLEAR_STEP, 0) * lanes.clip(4 * staying - 2, 0, 1)
                    if drawing:
                        product(by_clues, clues, work.primed[hour], 0.0, work.units)
                        product(rules.law.output, work.units, work.zeros, -LOG_LIMIT, work.shape)
                        arch = load(daily, 3, day) * load(facts, fact.ARCH, 0)
                        rung = start + draw_step(work.shape, load(work.noise, hour, 0) + arch)
                    else:
                        rung = _at_score(ladder, rows, load(hourly, hour, day))
                        for row in range(DAY_CLUES):
                            store(out[hour], row, day, load(clues, row, 0))
                        for row in range(DAY_CLUES, CLUES):
                            store(out[hour], row, day, load(facts, row - DAY_CLUES, 0))
                        store(out[hour], CLUES, day, if_less(share, 1, rung - start, np.nan))
                    rung, started = lanes.clip(rung, lowest, highest), load(facts, fact.STARTED, 0)
                    new = _score_of(ladder, rows, rung)
                    intensity = if_less(share, 1, rung - RUNG * new, intensity)
                    change, before = (new - score) * started, leap
                    leap, score = (intensity - staying) * started, if_less(0, width, new, score)
                    jumps += lanes.size(leap) * width
                    zigzag += lanes.size(leap - before) * width
                energy -= intensity * width
                if drawing:
                    store(out[member], hour, day, intensity * width + load(site.lower, hour, day))
            if not drawing:
                store(daily, 1, day, zigzag / (load(width_left, 0, 0) + TINY))
