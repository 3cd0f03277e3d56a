"""Deep slides in three dimensions: columns under trial spheres, as in the USGS's Scoops3D."""
