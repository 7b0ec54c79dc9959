"""Data that have been heterodyned for one pulsar."""
