"""What a scan covers besides frequency. `axis` is the interface, and each other file has axes."""
