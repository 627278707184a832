"""How the platform moves, which is what shows the tilt."""
