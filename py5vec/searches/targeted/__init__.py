"""The targeted search: one frequency, as the timing model gives it."""
