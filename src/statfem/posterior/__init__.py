"""What a fit says about the structure: fields, peaks and predictions, in memory or stored."""
