"""What a network is made of: its structure, the rules that it obeys, the names of its parts, and its Newick."""
