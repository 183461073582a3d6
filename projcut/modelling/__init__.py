"""What the front ends share. It imports neither modelling language."""
