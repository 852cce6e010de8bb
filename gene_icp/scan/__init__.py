"""The genome scan: folds, the work on one target, edges and the true-positive curve."""
