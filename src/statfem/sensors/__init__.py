"""What sensors measure, their readings, and the operator H."""
