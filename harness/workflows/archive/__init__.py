"""`harness report --archive`: a study, with all that it takes to make it again elsewhere."""
