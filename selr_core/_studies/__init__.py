"""Scenarios, null and power studies, and the paper's presets."""
