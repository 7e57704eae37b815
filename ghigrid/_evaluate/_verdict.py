"""An evaluation in a few plain sentences for each model."""

import textwrap
from typing import NamedTuple

import xarray as xr

from ghigrid._evaluate import _promises
from ghigrid._evaluate._promises import CHANCE, Count, Year
from ghigrid.scores import diebold_mariano

_ENOUGH_YEARS = 10  # P90 is undercut once in so many
_TELLING_MARGIN = 0.05


class Verdict(NamedTuple):
    subject: str
    sentences: list[str]

    def __str__(self) -> str:
        # A number stays on one line with its percent sign.
        items = (sentence.replace(" %", "\0%") for sentence in self.sentences)
        lines = (
            textwrap.fill(item, 100, initial_indent="- ", subsequent_indent="  ") for item in items
        )
        return "\n".join([f"Verdict on {self.subject}:", *lines]).replace("\0", " ")


def verdict(
    name: str, years: dict[str, list[Year]], losses: xr.DataArray, rival: str, is_in_sample: bool
) -> Verdict:
    """`years` and `losses` hold all models, of which the first is historical simulation."""
    own, past = years[name], next(iter(years.values()))
    level = _promises.level(own, past)
    sentences = [_level(level, _promises.level(past, past))]
    if (members := len(own[0].simulated)) < _promises.FEWEST_MEMBERS:
        sentences.append(
            f"Its ranges and dark spells are not judged: that takes {_promises.FEWEST_MEMBERS} "
            f"realizations, and it has {members}."
        )
    else:
        sentences += [_ranges(own, level.is_off), _dark_spells(_promises.dark_weeks(own))]
    sentences.append(_skill(losses.sel(model=name), losses.sel(model=rival), rival))
    if is_in_sample:
        sentences.append("The test includes days to which it was fitted, so all this flatters it.")
    return Verdict(name, [sentence for sentence in sentences if sentence])


def _percent(share: float) -> str:
    return f"{100 * abs(share):.1f} %"


def _level(level: _promises.Level, of_past: _promises.Level) -> str:
    gap = f"{_percent(level.bias)} {'above' if level.bias > 0 else 'below'} the observations"
    if not level.margin >= 0:
        return f"The level is {gap}. The history is too short to tell whether that is chance."
    chance = f"chance explains up to {_percent(level.margin)}"
    if not level.is_off:
        opening = "holds" if level.margin <= _TELLING_MARGIN else "may be right, on few years"
        return f"The level {opening}: it is {gap}, and {chance}."
    sentence = f"The level is too {'high' if level.bias > 0 else 'low'}: {gap}, where {chance}."
    if abs(level.bias - of_past.bias) < abs(level.bias) / 2:
        sentence += (
            f" The test years were {_percent(1 / (1 + of_past.bias) - 1)} "
            f"{'darker' if of_past.bias > 0 else 'brighter'} than the past ones, so look for a "
            "trend or a change of instrument."
        )
    return sentence


def _tally(count: Count, unit: str) -> str:
    cases = f"{count.cases} {unit}{'s' * (count.cases != 1)}"
    return f"{count.found} of {cases} ({count.least} to {count.most} expected)"


def _ranges(own: list[Year], level_is_off: bool) -> str:
    counts = {unit: _promises.outside_p90_to_p10(own, unit) for unit in ("year", "month")}
    tallies = [_tally(count, unit) for unit, count in counts.items() if count.cases]
    if not tallies:
        return "The test is too short to judge P90 and P10."
    if any(count.found > count.most for count in counts.values()):
        opening = (
            "The ranges miss, as the level does" if level_is_off else "The ranges are too narrow"
        )
    elif any(count.found < count.least for count in counts.values()):
        opening = "The ranges are too wide"
    else:
        opening = "The ranges hold so far"
    sentence = f"{opening}: {' and '.join(tallies)} fell outside P90 to P10."
    years = counts["year"]
    if years.cases < _ENOUGH_YEARS and years.found <= years.most:
        sentence += f" Fewer than {_ENOUGH_YEARS} test years cannot confirm a yearly P90."
    return sentence


def _dark_spells(count: Count) -> str:
    if not count.cases:
        return ""
    if count.found > count.most:
        opening = "Dark spells came more often than promised"
    elif count.found < count.least:
        opening = "Dark spells came less often than promised"
    else:
        opening = "Dark spells came as promised" if count.least else "Dark spells fit so far"
    return f"{opening}: {_tally(count, 'week')} were darker than 19 in 20 scenarios."


def _skill(own: xr.DataArray, other: xr.DataArray, rival: str) -> str:
    scores = [score for score in own["score"].values if other.sel(score=score).mean() > 0]
    if not scores:
        return ""
    better: list[str] = []
    worse: list[str] = []
    for score in scores:
        test = diebold_mariano(own.sel(score=score), other.sel(score=score))
        if test["pvalue"] < CHANCE / len(scores):  # or one of so many would differ by chance
            (worse if test["difference"] > 0 else better).append(str(score))
    change = float((own.mean("day") / other.mean("day")).sel(score=scores).mean()) - 1
    average = (
        f"its errors are {_percent(change)} {'larger' if change > 0 else 'smaller'} on average"
    )
    history = f"resampled history ({rival})"
    if worse and better:
        return (
            f"It is better than {history} in {len(better)} of {len(scores)} scores, but worse in "
            f"{', '.join(worse)}; {average}."
        )
    if worse:
        return f"It is worse than {history} in {', '.join(worse)}; {average}."
    if better:
        return f"It is better than {history} in {len(better)} of {len(scores)} scores; {average}."
    return f"It is as good as {history}, as far as the test can tell; {average}."
