"""Splicing for any family. It is a folder of its own so that least squares does not wait for it to compile."""
