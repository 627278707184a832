"""From raw readings to clean samples, with findings about what was wrong."""
