"""The public fit and tests: keywords in, cached and checked results out."""
