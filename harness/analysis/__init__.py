"""Frames, intervals, rankings and comparisons. Nothing here prints."""
