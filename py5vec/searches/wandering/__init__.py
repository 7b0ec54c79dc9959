"""The search for a signal whose frequency wanders, as an accreting star's does."""
