from py5vec.campaign.entry import main

main("inference_steps.infer")
