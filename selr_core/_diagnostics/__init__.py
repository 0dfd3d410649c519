"""Checks that speak up only when something weakens a result."""
