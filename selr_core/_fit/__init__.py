"""Estimating the curves, and the effects that follow from them."""
