from py5vec.campaign.entry import main

main("summary.overview")
