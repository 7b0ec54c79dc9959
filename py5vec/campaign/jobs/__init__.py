"""What a step, a job and a plan are, and how each job stands."""
