"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.copulas._stages import DayFactor, MarkovTree
