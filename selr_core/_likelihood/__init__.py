"""Kernels, G functions, windows and the solver: arrays in, arrays out."""
