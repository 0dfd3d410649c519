"""Sandwich covariances, degrees of freedom and critical values."""
