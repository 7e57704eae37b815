"""Compiled arithmetic that knows nothing of the sun."""
