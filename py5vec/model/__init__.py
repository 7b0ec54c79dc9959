"""The data model: series, pulsars, detectors, and the conventions of the signal."""
