"""Follow a structure one reading at a time, and flag a change."""
