"""What a search gives: columns and tables, and how a result is shown, drawn and stored."""
