"""The Python interface: functions on arrays in memory, and a case file as an object."""
