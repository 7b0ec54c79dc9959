"""A module for each search: its steps, and its `SEARCH`. They are found by being here."""
