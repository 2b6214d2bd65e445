"""Whether the parts of a study, its samples and its chromosomes, tell one story. It only counts topologies."""
