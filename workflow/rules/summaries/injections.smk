for name, injections in steps.injections.each_job():

    rule:
        """The tests of the limits, and any injected signal beside the recovered one."""
        name:
            name
        input:
            job=injections.job,
            plan=session.plan_file,
            results=injections.every("result"),
            refusals=injections.every("refusal"),
        output:
            table=injections.outputs("table"),
            injected=injections.outputs("injected"),
            record=injections.outputs("record"),
            page=injections.outputs("page"),
            png=injections.outputs("png"),
            pdf=injections.outputs("pdf"),
        log:
            injections.log,
        localrule: True
        resources:
            **injections.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
