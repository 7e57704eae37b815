"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.bounds._curves import (
    fill_regression,
    make_lower,
    make_upper,
    site_bounds,
    to_intensity,
)
from ghigrid.bounds._estimate import Order
from ghigrid.bounds._stage import Bounds
