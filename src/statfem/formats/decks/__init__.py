"""What a static Abaqus or CalculiX deck says beyond its mesh: materials, sections, steps and loads."""
