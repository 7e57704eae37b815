"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.risk._periods import numbers
