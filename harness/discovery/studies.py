"""Where installed packages keep their study files."""

from importlib import metadata, resources
from pathlib import Path


def study_folders() -> list[Path]:
    return [Path(str(resources.files(point.module))) for point in metadata.entry_points(group="harness.studies")]
