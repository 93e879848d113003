"""Fits, intervals and identifiability for any problem. Knows nothing of sludge."""
