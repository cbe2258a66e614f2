"""From the columns of a table to channels and readings, in the model's units and frame."""
