"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.scores._irradiation import (
    Pair,
    daily_sums,
    daylight,
    midday,
    regional_sums,
    site_weights,
    sunny_sum,
    weekly_sums,
)
