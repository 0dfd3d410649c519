"""Saved files and links."""
