"""The transient search: signals that last for days or months, as after a glitch."""
