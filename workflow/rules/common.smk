# Each job reads a job file that planning wrote. The file changes only when the job's own settings
# or inputs do, which is what keeps a rerun small.
COMMAND = session.command


wildcard_constraints:
    pulsar="[^/]+",
    detector="[A-Z][0-9]",
    detectors="([A-Z][0-9])+",
    segment="[0-9]+",
    batch="[0-9a-f]+",
    stretch="[0-9]+",


onstart:
    session.start()


onsuccess:
    session.finish(succeeded=True)


onerror:
    session.finish(succeeded=False)
