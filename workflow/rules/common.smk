# A rule names every file that its job reads or writes, but for the raw data.
#
# Which detectors, segments and bands a job reads depends on the data, so the plan fills in the
# wildcards of the inputs. An input may stand for several files, or for none.
#   planned(job=…, …)        a rule's inputs. `job` is the file of the job's settings
#   results/jobs/inputs/…    a par file, or a list of files, segments or bands, named by its digest
#   every("result")          the output of that name, from each search that the job follows
from py5vec.campaign.launching.rules import every

planned = session.rules.planned


rule any_step:
    """What py5vec's rules have in common. Each gives its own input, output and log."""
    log:
        "logs/any_step.log",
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
    resources:
        **session.rules.resources,
    shell:
        session.command
