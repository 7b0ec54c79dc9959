from py5vec.campaign.entry import main

main("data_steps.load")
