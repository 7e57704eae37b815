"""From sites to regions, block by block."""

from ghigrid.aggregate._nearest import nearest_site
from ghigrid.aggregate._regional import mean, total

__all__ = ["mean", "nearest_site", "total"]
