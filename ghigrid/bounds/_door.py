"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.bounds._curves import lower_curve, site_bounds, to_intensity, upper_curve
from ghigrid.bounds._estimate import Order
from ghigrid.bounds._stage import Bounds
