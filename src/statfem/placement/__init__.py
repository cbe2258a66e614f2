"""Where new sensors tell the most."""
