"""The loudest templates of LAL's and PyFstat's searches. Each program has its own reader."""
