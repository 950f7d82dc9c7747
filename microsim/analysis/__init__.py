"""What the results say about the decision."""
