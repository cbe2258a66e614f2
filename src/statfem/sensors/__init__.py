"""What sensors measure, the operator H, and readers of their tables."""
