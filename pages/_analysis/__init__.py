"""Widgets of the Overview, Curves, Test and Save pages."""
