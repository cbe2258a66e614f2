"""How trusses, beams and shells deform, and where their stress is given."""
