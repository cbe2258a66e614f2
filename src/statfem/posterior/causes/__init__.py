"""What is wrong with a model, what a verdict rests on, and what an interval owes its width to."""
