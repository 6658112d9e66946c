"""Numba kernels. They see SI floats at raw addresses, and do no I/O."""
