"""Pictures of networks, and their files. They need only a graph, so that a `Network` can show itself."""
