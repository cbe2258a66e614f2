"""Tables, as people, loggers and cameras save them."""
