"""Integer masters: the relaxation first, then one search tree or repeated solves."""
