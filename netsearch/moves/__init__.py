"""Pure functions from a network to its neighbours."""
