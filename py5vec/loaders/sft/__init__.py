"""Short Fourier transforms, in SFT and SFDB files, turned back into a band in time."""
