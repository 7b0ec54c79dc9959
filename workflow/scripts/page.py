from py5vec.campaign import job, page_step

job.main(page_step.page)
