"""A pulsar's timing model: its par file, read, checked and rewritten."""
