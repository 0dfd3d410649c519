"""The specification, the design, and the model in working units."""
