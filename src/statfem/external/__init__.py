"""Models that another program solves: a command, a Python function, or a table of its solutions."""
