"""Word, HTML and CSV files."""
