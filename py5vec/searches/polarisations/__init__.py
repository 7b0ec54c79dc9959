"""Tensor, vector and scalar signals, and their mixtures."""
