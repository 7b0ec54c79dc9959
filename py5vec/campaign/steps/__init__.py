"""What the jobs do. Each step is declared beside its function."""
