"""What posteriors say, in plain words."""
