"""From 5-vectors to p-values, estimates, posteriors and limits."""
