"""What a case file may say. The reference in the docs is generated from these models."""
