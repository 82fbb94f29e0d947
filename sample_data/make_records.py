"""Writes records.csv: made-up records of made-up species, with ranges of unequal size and uneven sampling."""

import math
import random
from pathlib import Path

SPECIES, PLACES, RECORDS = 60, 90, 1500
chance = random.Random(0)


def somewhere() -> tuple[float, float]:
    """Along the arc of the Alps."""
    along = chance.random()
    return 6.5 + 8.5 * along, 45 + 2.4 * math.sqrt(along) + chance.uniform(-0.7, 0.7)


ranges = [(somewhere(), 0.6 + 7 * chance.random() ** 2) for _ in range(SPECIES)]
places = [somewhere() for _ in range(PLACES)]
rows = ["species,longitude,latitude"]
for x, y in chance.choices(places, [1 / (rank + 4) for rank in range(PLACES)], k=RECORDS):
    present = [number for number, (centre, reach) in enumerate(ranges, 1) if math.dist(centre, (x, y)) < reach]
    [number] = chance.choices(present, [1 / math.sqrt(own) for own in present])
    rows.append(f"sp{number},{chance.gauss(x, 0.08):.2f},{chance.gauss(y, 0.06):.2f}")
Path(__file__).with_name("records.csv").write_text("\n".join(rows) + "\n")
