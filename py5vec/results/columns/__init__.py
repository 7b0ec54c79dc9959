"""The columns that several tables have, by topic. A table declares those of its own."""
