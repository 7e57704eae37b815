"""What every stage stands on: the cube, errors, the sun, clocks, and kernels over sites."""
