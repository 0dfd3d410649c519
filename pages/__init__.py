"""The dashboard: one script a page, and shared modules whose names start with an underscore."""
