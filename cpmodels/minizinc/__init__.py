"""The MiniZinc engine, and the data for the models in mzn/."""

from pathlib import Path

MODELS = {"dispatch": "dispatch.mzn", "insert": "insertion.mzn", "timetable": "timetabling.mzn"}


def models_folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "mzn" if (package / "mzn").is_dir() else package.parent / "mzn"
