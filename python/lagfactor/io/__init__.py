"""Reading panels from files: bytes, then text, then a table of cells, then dates and numbers."""
