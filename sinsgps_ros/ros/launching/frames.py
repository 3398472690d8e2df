"""Frames of a vehicle's own, in a fleet."""

from ...settings import Settings


def as_prefix(text: str) -> str:
    """``uav1`` serves for ``uav1/``."""
    text = text.lstrip("/")
    return text + "/" if text[-1:].isalnum() else text


def prefixed(settings: Settings, prefix: str) -> dict[str, str]:
    """The changes that a prefix makes. A map at a given datum is common ground; one at the first fix is not."""
    shared = ("map",) if settings.datum.latitude or settings.datum.longitude else ()
    frames = vars(settings.frames)
    return {f"frames.{key}": prefix + name for key, name in frames.items() if prefix and key not in shared}
