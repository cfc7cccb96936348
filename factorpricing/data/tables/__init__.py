"""Any library's table as plain pandas, its labels, and its columns as numbers."""
