"""For average.py."""  # alias to remove

from projcut.families.benders.evaluation import Multipliers

Part = Multipliers
