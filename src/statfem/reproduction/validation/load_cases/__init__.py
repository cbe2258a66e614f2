"""Studies of readings at several loads."""
