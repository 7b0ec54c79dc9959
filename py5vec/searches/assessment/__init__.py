"""What any search of a pulsar says beside its own numbers: of the data, the timing and the star."""
