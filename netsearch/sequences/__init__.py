"""From alignments or a VCF to a table of gene trees."""
