import json
import os

_SET = json.loads(os.environ.get("TUNE", "{}"))


def tune(name: str, default: float) -> float:
    return float(_SET.get(name, default))
