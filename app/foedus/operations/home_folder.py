"""Where the usual home is. It imports little, since the console asks before its window shows."""

import os
from pathlib import Path

import platformdirs


def default_folder() -> Path:
    named = os.environ.get("FOEDUS_HOME")
    return Path(named) if named else platformdirs.user_data_path("foedus", appauthor=False)
