"""The tables of full-field programs: what their columns mean, and what they leave unsaid."""
