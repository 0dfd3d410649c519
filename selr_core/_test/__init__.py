"""From a design to a statistic and its p-value."""
