"""Testing each upper limit, by signals that are put into the pulsar's own data."""
