"""Gating the glitches in strain, finding the gates that others made, and making both gaps."""
