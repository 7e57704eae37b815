"""Which values to distrust, and whether a record agrees with the sun."""

from ghigrid._quality._fitness import TYPICAL_YEAR, checked_cube, usable
from ghigrid._quality._flags import FLAGS, flag_block
from ghigrid._quality._summary import quality
from ghigrid._quality._sun import find_faults, judge
