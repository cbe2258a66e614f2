"""From a case file to the library's objects."""
