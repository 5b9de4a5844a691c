import pytest

from tralfm_core.errors import TralfmError
from tralfm_core.figures.maps.basemap import DARK_STYLE_VARIABLE, STYLE_VARIABLE, basemap_host, basemap_style

OWN, OWN_DARK = "https://maps.example/day.json", "https://maps.example/night.json"


@pytest.mark.parametrize(
    ("light", "dark", "expected"),
    [(OWN, "", (OWN, OWN)), (OWN, OWN_DARK, (OWN, OWN_DARK)), ("None", OWN_DARK, (None, None))],
)
def test_ones_own_style_replaces_the_default_in_both_themes(monkeypatch, light, dark, expected):
    monkeypatch.setenv(STYLE_VARIABLE, light)
    monkeypatch.setenv(DARK_STYLE_VARIABLE, dark)
    assert (basemap_style(), basemap_style(dark=True)) == expected


def test_the_default_is_openfreemap(monkeypatch):
    for name in (STYLE_VARIABLE, DARK_STYLE_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    assert basemap_host() == basemap_host(dark=True) == "tiles.openfreemap.org"
    assert basemap_style() != basemap_style(dark=True)


def test_a_style_that_is_no_address_is_refused(monkeypatch):
    monkeypatch.setenv(STYLE_VARIABLE, "positron")
    with pytest.raises(TralfmError, match=STYLE_VARIABLE):
        basemap_style()
