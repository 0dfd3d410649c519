"""Figures, verdicts and reports: results in, pictures and text out."""
