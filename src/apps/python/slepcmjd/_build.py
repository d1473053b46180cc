"""What this installation was built with."""

import json
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
BUILD = json.loads((FOLDER / "build.json").read_text())
PRIVATE = BUILD["variant"] == "private"  # the wheel, which holds a PETSc of its own for each scalar type
