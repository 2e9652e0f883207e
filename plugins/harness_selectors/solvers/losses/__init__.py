"""Each family's loss as a kernel, a file each, and `linearise`, which chooses among them."""
