"""A model's settings in JSON. The keys are supported for ever, so none gets in by being a field."""

from typing import Any

from tralfm_core.api.model import FIT_ARGUMENTS
from tralfm_core.model import ModelSettings

_KEYS = (*FIT_ARGUMENTS, "holdout_percent")


def settings_json(settings: ModelSettings) -> dict[str, Any]:
    return (
        {key: getattr(settings, key) for key in _KEYS}
        | settings.calendar.arguments()
        | {"paper": settings.paper}
    )
