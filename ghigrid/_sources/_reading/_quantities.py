"""What is read: irradiance, and the temperature and wind beside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ghigrid._core.cubes import GHI_ATTRS, TEMP_ATTRS, WIND_ATTRS
from ghigrid._sources._reading._units import Unit, parse_speed, parse_temperature, parse_unit


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    attrs: dict[str, str]
    prefix: str  # of its options `variable` and `units`
    parse_unit: Callable[[object], Unit | None]
    example_units: str
    possible: tuple[float, float]  # a value beyond is missing
    floor: float = -math.inf  # a possible value below is a sensor's offset
    usual: tuple[float, float] = (-math.inf, math.inf)  # for the median of a record


GHI = Quantity("ghi", GHI_ATTRS, "", parse_unit, "W/m2, Wh/m2 or J/cm2", (-50, math.inf), floor=0)
TEMP_AIR = Quantity(
    "temp_air",
    TEMP_ATTRS,
    "temp_",
    parse_temperature,
    "degC, K or degF",
    (-90, 65),
    usual=(-75, 45),
)
WIND_SPEED = Quantity(
    "wind_speed",
    WIND_ATTRS,
    "wind_",
    parse_speed,
    "m/s, km/h or knots",
    (-0.5, 80),
    floor=0,
    usual=(0, 25),
)
COMPANIONS = (TEMP_AIR, WIND_SPEED)
