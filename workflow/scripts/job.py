from py5vec.campaign.launching.entry import main

main()
