"""A signal at the spin frequency and at twice it."""
