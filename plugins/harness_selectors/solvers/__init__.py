"""Numerical kernels. Selectors state the method; the work that makes it fast is here."""
