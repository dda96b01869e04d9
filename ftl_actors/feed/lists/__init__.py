"""Lists that people keep in spreadsheets: their rows, their dates, and fixture lists."""
