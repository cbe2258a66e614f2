"""From an Abaqus or CalculiX deck to a case file, with its mesh and tables."""
