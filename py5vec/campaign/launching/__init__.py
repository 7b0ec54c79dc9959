"""Running a plan through Snakemake, here or on a cluster."""
