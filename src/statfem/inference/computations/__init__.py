"""How the readings enter the algebra: channel by channel, or reduced to a basis."""
