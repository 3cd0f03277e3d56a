"""map.html: a map in one file, for any browser."""
