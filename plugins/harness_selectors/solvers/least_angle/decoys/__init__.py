"""A path that ends where a decoy column would enter it."""
