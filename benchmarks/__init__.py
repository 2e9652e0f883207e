"""The asv suite, the comparison with other implementations, and the cost of the host."""
