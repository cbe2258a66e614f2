"""Each kind of model that a case can declare, behind one interface."""
