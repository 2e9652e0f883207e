"""Exact paths: LAR, the lasso and FLASH."""
