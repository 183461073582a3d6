"""Branch and price: one search tree over the loop, for integer models with columns."""
