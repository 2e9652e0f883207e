"""Markov chains on the posterior of a spike-and-slab regression."""
