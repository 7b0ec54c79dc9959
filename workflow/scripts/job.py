from py5vec.campaign.running.entry import main

main()
