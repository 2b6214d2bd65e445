"""Text in and out: gene trees, networks, species maps and PhyloNet scripts."""
