"""Units of irradiance, temperature and speed, however they are spelled."""

import re
import unicodedata
from typing import NamedTuple

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6}
_AMOUNTS = {"w": 1.0, "wh": 3600.0, "j": 1.0, "ws": 1.0}
_WORDS = (
    (r"kilo", "k"), (r"watts?", "w"), (r"joules?", "j"), (r"hours?|hr", "h"), (r"per", "/"),
    (r"(square|sq\.?) ?m(etres?|eters?)?", "m2"), (r"met(re|er)s?", "m"), (r"qm", "m2"),
    (r"[\s.*^_{}$\u00b7\u22c5]", ""), (r"[\u2212\u2013]", "-"),
)  # fmt: skip
_FORM = re.compile(r"([km]?)(wh|ws|w|j)-?(?:/?(c?)m2|(c?)m-2)(/h|h-1)?")


class Unit(NamedTuple):
    factor: float  # to W m-2, J m-2, degC or m s-1
    is_energy: bool  # a sum over the step
    offset: float = 0  # added after the factor


_TEMPERATURES = {
    **dict.fromkeys(("c", "celsius", "centigrade"), Unit(1, False)),
    **dict.fromkeys(("k", "kelvin"), Unit(1, False, -273.15)),
    **dict.fromkeys(("f", "fahrenheit"), Unit(5 / 9, False, -160 / 9)),
}
_SPEEDS = {
    **dict.fromkeys(("m/s", "ms-1", "ms", "mps"), 1.0),
    **dict.fromkeys(("km/h", "kmh-1", "kmh", "kph"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600),
    **dict.fromkeys(("mph", "mp/h", "mi/h", "miles/h"), 0.44704),
}


def parse_unit(text: object) -> Unit | None:
    """None if `text` is no such unit."""
    spelling = unicodedata.normalize("NFKC", str(text)).strip()
    plain = spelling.lower().replace("w-h", "wh")
    for pattern, replacement in _WORDS:
        plain = re.sub(pattern, replacement, plain)
    if not (form := _FORM.fullmatch(plain)):
        return None
    prefix, amount, centi, centi_too, per_hour = form.groups()
    if (
        (prefix == "m" and amount != "j")
        or spelling.startswith("mJ")
        or (per_hour and amount == "w")
    ):
        return None  # milli or mega: the case of one letter is too little to go by
    factor = _PREFIXES[prefix] * _AMOUNTS[amount] * (1e4 if centi or centi_too else 1)
    return Unit(factor / 3600, False) if per_hour else Unit(factor, amount != "w")


def _scaled(text: object) -> tuple[float, str]:
    """Split "0.1 m/s" into 0.1 and "m/s", without case, spaces and marks of exponents."""
    plain = unicodedata.normalize("NFKC", str(text).replace("\u00ba", "\u00b0")).strip().lower()
    tenth = re.match(r"0[.,]1\s+", plain)
    rest = plain[tenth.end() :] if tenth else plain
    return 0.1 if tenth else 1.0, re.sub(r"[\s.*^_{}\u00b7]", "", rest).replace("\u2212", "-")


def parse_temperature(text: object) -> Unit | None:
    scale, plain = _scaled(text)
    unit = _TEMPERATURES.get(re.sub(r"^(deg(rees?)?|grad|\u00b0)", "", plain))
    return unit and unit._replace(factor=unit.factor * scale)


def parse_speed(text: object) -> Unit | None:
    scale, plain = _scaled(text)
    plain = re.sub(r"met(re|er)s?", "m", plain).replace("per", "/")
    factor = _SPEEDS.get(re.sub(r"sec(ond)?", "s", re.sub(r"hour|hr", "h", plain)))
    return None if factor is None else Unit(factor * scale, False)
