# Snakemake applies this profile to every run, together with the one named by --profile.
keep-going: true          # a failed job costs its own pulsar only
rerun-incomplete: true    # redo whatever a killed run had begun
keep-incomplete: true     # products are written whole, so one failure need not cost its group's
scheduler: greedy         # the jobs are alike, so solving for the best order only takes time
# Whenever a job ends, Snakemake would weigh every ready job, which takes time as the square of the
# pulsars. It chooses again each second too, so a few choices at a time still fill any machine.
# A local `py5vec run` chooses only when a job ends, and raises this to the number of cores.
scheduler-subsample: 8
# Planning dates the job files by the products' fingerprints, so dates alone decide what is redone.
rerun-triggers: mtime
max-checksum-file-size: 0
