"""How fields are laid out on a mesh: degrees of freedom, stress components, and the outputs of a model."""
