"""What a fit at several loads says of each reading, of them all, and of loads that were never applied."""
