"""A table as numbers: features, splits, losses and linear baselines."""
