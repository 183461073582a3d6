"""Calculations on a program that need no solver: units, dual bounds, implied bounds, parts."""
