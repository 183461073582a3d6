"""A small interior-point method that can start warm after cuts are added.

It only steers: every bound and every solution still comes from the oracles or from a simplex
solve. So it works to modest accuracy, and may give up.
"""
