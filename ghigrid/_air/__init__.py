"""Wind and temperature, from the same weather as the sun."""

from ghigrid._air._stages import Companion, Sunshine
