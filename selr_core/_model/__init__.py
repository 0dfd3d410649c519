"""The specification, and the model that it makes of the data."""
