"""What the public verbs return, as plain data with its JSON. Nothing here computes a score or writes a sentence."""
