"""The scan over templates, which the searches share. docs/scan.md explains it and its words."""
