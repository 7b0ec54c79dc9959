"""The figures of each search, which `plot()` and the report both draw."""
