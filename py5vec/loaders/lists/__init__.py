"""Catalogues and lists in text: of stars, candidates, lines, times, files and noise."""
