"""Many species: a backbone, a scan for signals, and a search of a few taxa around each. docs/method.md has it."""
