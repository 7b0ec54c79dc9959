"""The data as a function of the offset from the timing model, for the searches that allow one."""
