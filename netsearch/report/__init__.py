"""Results as files, tables, drawings and a page."""
