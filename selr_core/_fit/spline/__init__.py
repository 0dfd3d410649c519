"""Penalised splines, and fits on any other basis."""
