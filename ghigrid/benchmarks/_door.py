"""What other packages of ghigrid use of this one, besides its public names."""

from ghigrid.benchmarks._calendar import day_of_year, keyed_uniforms, season_day, year_of
