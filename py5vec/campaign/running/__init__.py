"""Running one job: in a new process, or in one forked with its libraries loaded."""
