"""What holds a structure and joins its parts: supports, springs, couplings, ties and equations."""
