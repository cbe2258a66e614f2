"""Commands, and messages for people."""
