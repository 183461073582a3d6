"""What goes in and out besides a model: reports, their plots and files."""
