"""From files to series: a module per format, and `formats` to tell them apart."""
