"""From irradiance to the output of PV plants, and on to other tools."""

from ghigrid.pv._handoff import to_pvlib, to_pypsa
from ghigrid.pv._plants import read_plants
from ghigrid.pv._power import fleet, power

__all__ = ["fleet", "power", "read_plants", "to_pvlib", "to_pypsa"]
