"""The targeted search, with the errors of the timing model marginalised."""
