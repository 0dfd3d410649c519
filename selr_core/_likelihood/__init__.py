"""G functions, the windows' statistic and its solver: arrays in, arrays out."""
