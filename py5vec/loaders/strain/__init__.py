"""Strain at its full rate, from which bands are cut."""
