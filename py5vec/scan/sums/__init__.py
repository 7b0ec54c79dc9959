"""The sum of 2F over the segments, at every template. Begin with `sweep`."""
