"""Our selectors against other people's stored results."""
