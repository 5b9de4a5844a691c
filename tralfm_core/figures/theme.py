"""Colours of middle lightness, so that one figure reads on a light page and on a dark one."""

# Twelve from the sets of Okabe and Ito and of Paul Tol, which are made for colour-blind readers. Each of the
# rest is the farthest in OKLab from all before it. No reader can tell forty colours apart with confidence, so
# a number always stands beside a colour, and no figure shows more than a few at once.
PALETTE = (
    *("#1F7FC4", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9"),
    *("#8A6FD6", "#999933", "#AA4499", "#44AA99", "#CC6677", "#A6761D"),
    *("#3C6900", "#28CD5F", "#F587FF", "#B91437", "#006973", "#504BCD", "#FF968C"),
    *("#915A5A", "#BEAADC", "#64558C", "#C39173", "#C869E6", "#A0B987", "#5591FF"),
    *("#008C00", "#647D4B", "#FF6455", "#A591FF", "#873CBE", "#FF69B9", "#005FAA"),
    *("#32878C", "#4B6EF0", "#825A00", "#9BB92D", "#D750AF", "#CD3273", "#9B6EA0"),
)
BLUE, GREEN, VERMILION = PALETTE[0], PALETTE[2], PALETTE[4]
GREY = "#838B96"
WATER = "#4A9FD8"
PARK = "#4FA868"
INK = "#1B2430"
PAPER = "#FFFFFF"


def factor_colour(number: int) -> str:
    return PALETTE[(number - 1) % len(PALETTE)]


def cluster_colour(number: int) -> str:
    """Starts elsewhere in the palette, so that cluster 1 is not taken for factor 1."""
    return PALETTE[(4, 5, 2, 1, 6, 3, 0, *range(7, len(PALETTE)))[(number - 1) % len(PALETTE)]]


def rgba(colour: str, opacity: float = 1.0) -> list[int]:
    return [*bytes.fromhex(colour[1:]), round(255 * opacity)]


def faded(colour: str, opacity: float) -> str:
    red, green, blue, _ = rgba(colour)
    return f"rgba({red},{green},{blue},{opacity})"
