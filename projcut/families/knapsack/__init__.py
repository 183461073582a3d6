"""Knapsack tables, which patterns and Dantzig-Wolfe blocks share."""
