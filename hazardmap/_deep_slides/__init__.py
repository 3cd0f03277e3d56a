"""Deep slides over a whole DEM, under trial spheres."""
