"""A whole search: its configuration, the plan of its jobs, the jobs, and their state."""
