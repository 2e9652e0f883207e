"""The tables, text and page of `harness league`."""
