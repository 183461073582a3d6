"""Random cities for the salesman examples."""

import math
import random
from itertools import combinations

CITIES = range(40)
_random = random.Random(1)
_places = [(_random.uniform(0, 1000), _random.uniform(0, 1000)) for _ in CITIES]
DISTANCE = {(i, j): round(math.dist(_places[i], _places[j])) for i, j in combinations(CITIES, 2)}
