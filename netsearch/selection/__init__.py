"""Model selection: the one function that chooses the answer from the table of candidates, and the loop around it."""
