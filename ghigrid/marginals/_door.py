"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.marginals._packing import by_clock, solar_order, unpack
from ghigrid.marginals._smooth import KNOTS, LEVELS, SCORE_LIMIT, SCORES, fit_table, table_scores
from ghigrid.marginals._stage import Marginals, PackedMarginals, expected_ghi
