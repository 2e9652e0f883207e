"""`harness reproduce`: published tables beside our own figures."""
