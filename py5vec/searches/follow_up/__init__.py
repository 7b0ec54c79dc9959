"""Following up a candidate: from a box of offsets to a coherent posterior, or to its death."""
