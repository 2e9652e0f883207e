"""How kernels are compiled and cached, and the loops that all folders share."""
