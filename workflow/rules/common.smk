# A rule names every file that its job reads or writes, but for the raw data.
# The paths are written once, beside each step's function in py5vec/campaign/steps/.
#   steps.X.job         the job's settings, which planning writes only when they change
#   steps.X.output.Y    the path of its output Y, and steps.X.log that of its log
#   steps.X.shared(…)   a par file, or a list of raw data files, segments or bands
#   steps.X.needs(…)    another rule's output, for each detector and segment that the plan has


wildcard_constraints:
    target="pulsars/[^/]+|sources/[^/]+(/[0-9][0-9.e+-]*)?",
    pulsar="[^/]+",
    source="[^/]+",
    band="[0-9][0-9.e+-]*",
    detector="[A-Z][0-9A-Z]",
    detectors="([A-Z][0-9A-Z])+",
    segment="[0-9]+(-[a-z0-9]+)*",
    search="[a-z_]+",
    batch="[0-9a-f]+",
    part="[0-9]+",
    stretch="[0-9]+",


onstart:
    session.start()


onsuccess:
    session.finish(succeeded=True)


onerror:
    session.finish(succeeded=False)
