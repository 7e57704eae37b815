"""Units of irradiance and irradiation, however they are spelled."""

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
    factor: float  # to W m-2, or to J m-2
    is_energy: bool  # a sum over the step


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
