"""Best paths, for a wave whose frequency wanders."""
