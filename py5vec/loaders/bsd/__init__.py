"""Band Sampled Data, in MATLAB files."""
