"""The directed search: a place in the sky, and no timing model."""
