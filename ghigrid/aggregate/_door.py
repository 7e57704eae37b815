"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.aggregate._align import aligned, rechunked, select
from ghigrid.aggregate._nearest import MAX_DISTANCE, grid_axes, grid_places, nearest_positions
from ghigrid.aggregate._partial_sums import PartialSum, map_site_blocks, reduce_sites, site_slices
from ghigrid.aggregate._regional import label_regions, with_capacity
from ghigrid.aggregate._weights import ONE_REGION, Weights, region_codes, site_positions
