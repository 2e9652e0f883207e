"""The tables, text and page of `harness select`."""
