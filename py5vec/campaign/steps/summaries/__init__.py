"""A module for each step that spans targets, with its `SUMMARY`. They are found by being here."""
