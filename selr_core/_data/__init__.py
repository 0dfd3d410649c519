"""Files, column types, the design matrix and the bundled examples."""
