"""Simulated data: noise, injections, the demo campaign and the validation of coverage."""
