from py5vec.campaign import inference_steps, job

job.main(inference_steps.sample)
