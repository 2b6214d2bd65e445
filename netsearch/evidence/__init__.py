"""What the gene trees say of a reticulation apart from any likelihood, and the rule that judges it."""
