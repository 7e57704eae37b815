"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.pv._plants import MEGAWATTS, Plants, place_plants, read_plants
from ghigrid.pv._power import TEMP_AIR, placed_fleet
