"""Smooth shapes and text with Pillow, which draws a frame many times faster than Matplotlib."""

from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

Colour = tuple[int, ...]

FINE = 2  # Pillow's shapes have hard edges, so they are drawn this many times too large and then reduced.
PAPER = (255, 255, 255)
INK = (33, 37, 41)
FAINT = (108, 114, 120)


class Canvas:
    """A blank picture to draw on, in the pixels of the finished one."""

    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width * FINE, height * FINE), PAPER)  # `FINE` times too large
        self._draw = ImageDraw.Draw(self.image)

    def paste(self, fine: Image.Image, x: int, y: int) -> None:
        """Put in a picture that is `FINE` times too large."""
        self.image.paste(fine, (x * FINE, y * FINE))

    def box(self, left: float, top: float, right: float, bottom: float, colour: Colour) -> None:
        """A filled rectangle."""
        self.image.paste(colour, (round(left * FINE), round(top * FINE), round(right * FINE), round(bottom * FINE)))

    def disc(self, x: float, y: float, radius: float, colour: Colour, part: float = 1) -> None:
        """A disc, or this part of it, clockwise from the top."""
        bounds = [FINE * side for side in (x - radius, y - radius, x + radius, y + radius)]
        self._draw.pieslice(bounds, -90, 360 * part - 90, colour)

    def cross(self, x: float, y: float, reach: float, colour: Colour) -> None:
        """A slanted cross."""
        for slant in (-reach, reach):
            self._draw.line([FINE * side for side in (x - reach, y - slant, x + reach, y + slant)], colour, FINE)

    def mark(self, shape: str, x: float, y: float, radius: float, colour: Colour) -> None:
        """A dot, ring, cross, plus, triangle or square of about this radius."""

        def fine(*offsets: tuple[float, float]) -> list[tuple[float, float]]:
            return [(FINE * (x + radius * right), FINE * (y + radius * down)) for right, down in offsets]

        if shape == "dot":
            self.disc(x, y, radius, colour)
        elif shape == "ring":
            self._draw.ellipse(fine((-1, -1), (1, 1)), outline=colour, width=FINE)
        elif shape == "cross":
            self.cross(x, y, 0.8 * radius, colour)
        elif shape == "plus":
            self._draw.line(fine((-1, 0), (1, 0)), colour, FINE)
            self._draw.line(fine((0, -1), (0, 1)), colour, FINE)
        elif shape == "triangle":
            self._draw.line(fine((-1, -0.7), (1, -0.7), (0, 1), (-1, -0.7)), colour, FINE)
        else:
            self._draw.rectangle(fine((-1.3, -1.3), (1.3, 1.3)), outline=colour, width=FINE)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: int = 12,
        colour: Colour = INK,
        *,
        align: str = "l",
        bold: bool = False,
        room: float = 1e6,
    ) -> float:
        """Write a line on the baseline `y`, left, middle or right (l, m, r) of `x`, and return its width."""
        font = _font(size * FINE, bold)
        text = " ".join(text.split())[:200]
        while len(text) > 1 and font.getlength(text) > room * FINE:
            text = text[:-2] + "…"
        self._draw.text((x * FINE, y * FINE), text, colour, font, align + "s")
        return font.getlength(text) / FINE

    def finished(self) -> Image.Image:
        """The picture at its true size."""
        return self.image.reduce(FINE)


def text_width(text: str, size: int) -> float:
    """The pixels that `Canvas.text` takes for a line that is not bold."""
    return _font(size * FINE, False).getlength(text) / FINE


@cache
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(get_data_path(), "fonts", "ttf", name)), size)
