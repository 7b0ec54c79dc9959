# Needs the extra `slurm`. Name an account or a partition on the command line:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: py5vec-slurm
jobs: 200
cores: 1                  # what one submission may ask for: a pulsar's short jobs run in turn
local-cores: 1
retries: 2                # each with more memory, disk and time
latency-wait: 60
