"""Coordinate descent with a penalty on the number of variables."""
