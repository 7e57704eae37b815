"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.diagnostics._distance import sample_sites
