"""What is made of the engines' output: estimates, their errors, the frontier and stored tables."""
