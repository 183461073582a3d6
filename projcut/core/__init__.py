"""The vocabulary of all layers: problems, cuts, columns, statuses, options and tolerances."""
