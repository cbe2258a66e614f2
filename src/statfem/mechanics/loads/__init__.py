"""The loads: forces of a fixed pattern, pressures that follow the surface, pins, and heat."""
