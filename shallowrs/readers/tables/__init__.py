"""Tables as people save them: cells, headings, numbers, times and units."""
