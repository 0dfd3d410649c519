"""The paper's local linear fit, with its bands."""
