"""`harness select`: selectors on a real response."""
