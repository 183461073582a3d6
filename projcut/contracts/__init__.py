"""What a family, a reduction, a strategy and a back end must do, and what they may use."""
