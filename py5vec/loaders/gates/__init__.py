"""Finding the times at which strain was set to zero, and making them gaps."""
