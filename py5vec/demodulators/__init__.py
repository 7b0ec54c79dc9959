"""From band series to corrected series: four phase models, and the fast path that they share."""
