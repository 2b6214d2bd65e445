"""Criteria, parameter fitting and the hill-climbing search."""
