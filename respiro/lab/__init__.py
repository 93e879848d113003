"""Respirometer runs: OUR from DO, fits, COD fractions and experiment design."""
