"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.pv._fleet import (
    calibrated_with,
    placed_fleet,
    remaining,
    warn_if_calibrated_otherwise,
    with_degradation,
)
from ghigrid.pv._notes import leave_out, noting
from ghigrid.pv._placing import names_a_site, place_plants
from ghigrid.pv._plants import MEGAWATTS, Plants, plants_in
from ghigrid.pv._systems import DEFAULTS
from ghigrid.pv._weather import (
    MODULE_HEIGHT,
    STILL_AIR,
    Conditions,
    Temperature,
    Weather,
    conditions,
    cube_of,
)
