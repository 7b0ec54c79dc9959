"""Following up the candidates of a list, each in a box of its own."""
