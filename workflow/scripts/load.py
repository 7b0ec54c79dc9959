from py5vec.campaign import data_steps, job

job.main(data_steps.load)
