"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.marginals._smooth import KNOTS, MEAN_WEIGHTS, SCORE_LIMIT, SCORES
from ghigrid.marginals._stage import Marginals, expected_ghi
