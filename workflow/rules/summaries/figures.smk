if steps.figures.is_planned:

    rule figures:
        """The upper limits, ellipticities and spin-down ratios against frequency, for print."""
        input:
            job=steps.figures.job,
            plan=session.plan_file,
            results=steps.figures.every("result"),
            refusals=steps.figures.every("refusal"),
        output:
            captions=steps.figures.output.captions,
            images=steps.figures.outputs("images"),
        log:
            steps.figures.log,
        localrule: True
        resources:
            **steps.figures.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
