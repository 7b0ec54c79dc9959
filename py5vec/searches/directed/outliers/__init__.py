"""From the loud templates of a sweep to outliers: each is gathered, followed up and judged."""
