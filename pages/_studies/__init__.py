"""Widgets of the simulation pages."""
