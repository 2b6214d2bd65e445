"""Gene tree error: which edges are weak, and the ways in which an estimated tree may be read."""
