"""What becomes of a candidate from any search: its ladder, vetoes, freedoms and verdict."""
