"""Keyed pseudonyms for object ids."""

import hmac


def pseudonym(object_id: str, key: bytes) -> str:
    """The same id and key give the same pseudonym. Without the key, trying every plate finds nothing."""
    return "v" + hmac.digest(key, object_id.strip().encode("utf-8"), "sha256")[:8].hex()
