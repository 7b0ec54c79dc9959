"""The subcommands that look at a search without running it."""
