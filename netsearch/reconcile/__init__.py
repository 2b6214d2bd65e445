"""How well one network explains the gene trees."""
