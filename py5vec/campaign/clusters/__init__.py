"""Running jobs through Slurm or HTCondor, with or without a shared file system."""
