"""A user's CSV, text file or workbook becomes a tidy table with known units."""
