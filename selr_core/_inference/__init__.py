"""Fits, bands, bandwidths, hypotheses, resampling, tests and their checks."""
