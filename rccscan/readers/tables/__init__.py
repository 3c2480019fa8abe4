"""Finding a table in a text file or a workbook, whatever the table is about."""
