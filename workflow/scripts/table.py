from py5vec.campaign import job, summary

job.main(summary.table)
