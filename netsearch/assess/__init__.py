"""How far to trust a network."""
