"""The narrowband search: offsets in frequency and spin-down from the timing model."""
