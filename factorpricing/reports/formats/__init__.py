"""One description of a table, and one file for each format in which a table is written."""
