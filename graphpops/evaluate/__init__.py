"""Splits and metrics, as plain functions of arrays."""

from graphpops.evaluate.metrics import coverage, interval_score, mae, mean_width, r2, rmse, spearman
from graphpops.evaluate.splits import group_split, size_split

__all__ = ["coverage", "group_split", "interval_score", "mae", "mean_width", "r2", "rmse", "size_split", "spearman"]
