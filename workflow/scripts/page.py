from py5vec.campaign.entry import main

main("page_step.page")
