"""What a record of an older format lacks, and a default would get wrong."""

from typing import Any


def migrated(content: Any, version: int) -> Any:
    """The content of a record as the present format would have it."""
    return _as_paper(content) if version < 2 else content


def _as_paper(content: Any) -> Any:
    """Format 1 knew only the paper's model, so its settings, in a model or in a job, ask for that."""
    if not isinstance(content, dict):
        return content
    inside = {key: _as_paper(value) for key, value in content.items()}
    return inside | {"paper": True} if "holdout_percent" in content else inside
