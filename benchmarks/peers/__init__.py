"""`make peers`: each method beside the fastest other implementation."""
