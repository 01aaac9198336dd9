"""Kernels for graphs so large that loading numba pays. Import them only when one is at hand."""
