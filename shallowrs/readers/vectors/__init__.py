"""Features, polygons and coordinate reference systems."""
