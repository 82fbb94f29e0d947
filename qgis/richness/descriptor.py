"""What the program says of itself: its algorithms, measures, units and patterns. `make descriptor` writes the file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

DESCRIPTOR: dict[str, Any] = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
