"""One region from start to end: search, choose the number of reticulations, and weigh the evidence."""
