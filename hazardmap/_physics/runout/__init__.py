"""The kernels that follow slides downhill."""
