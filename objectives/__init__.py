"""The objectives and their kernels."""
