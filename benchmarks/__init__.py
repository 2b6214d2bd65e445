"""Benchmarks, each run as `python -m benchmarks.NAME` from a checkout. docs/performance.md has their figures."""
