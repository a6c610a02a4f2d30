"""Any table, from CSV, xlsx or a DataFrame: its cells, header and data."""
