"""The public verbs, which join the other folders. `netsearch` exports them."""
