# Needs the extra `htcondor`. The pool's own settings go under `htcondor:` in config/config.yaml.
executor: py5vec-htcondor
py5vec-htcondor-held-timeout: 60 # a job held for its memory is retried with more, not waited for
jobs: 200
cores: 1                  # what one submission may ask for: a pulsar's short jobs run in turn
local-cores: 1
retries: 2                # each with more memory, disk and time
latency-wait: 60
