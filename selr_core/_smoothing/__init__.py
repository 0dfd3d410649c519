"""Kernels, windows, splines, and absorbing controls: arrays in, arrays out."""
