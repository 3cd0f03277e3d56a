"""One layer of a result, for Google Earth and for field apps."""
