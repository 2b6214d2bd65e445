"""The hill-climbing search, its workers and its checkpoints."""
