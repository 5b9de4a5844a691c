"""Large parts of a page that seldom change. Given their address, a browser fetches them only once."""

from streamlit import runtime


def address_of(content: bytes, media_type: str, place: str) -> str:
    """It is served as a picture is, for as long as this visitor's page has it in that `place`."""
    address = runtime.get_instance().media_file_mgr.add(content, media_type, place)
    return address.lstrip("/")  # beside the page, which a proxy may have put under a path
