"""Polyploids, whose subgenomes are taxa that the gene trees do not name. docs/polyploids.md has the model."""
