"""The report's maps, as PNG images, whose size does not grow with the zones."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from ridehail_agents.evaluation.report.charts import data_url, share
from ridehail_agents.evaluation.report.standings import Standing
from ridehail_env.drawing.scales import Scale
from ridehail_env.drawing.zone_map import ZoneMap

WIDTH, HEIGHT = 640, 560  # twice the size on the page


@dataclass(frozen=True)
class Layer:
    """One quantity, mapped for each agent to the same scale."""

    title: str
    key: list[tuple[str, str]]  # each class's least value and its colour
    images: list[str]
    captions: list[str]


def layers(ranked: list[Standing], zone_map: ZoneMap) -> list[Layer]:
    """Lost requests, idle vehicles and the service rate, by zone."""
    tables = [standing.zones for standing in ranked]
    lost = [table["offered"] - table["served"] for table in tables]
    idle = [table["mean_idle"] for table in tables]
    rates = [share(table["served"], table["offered"]) for table in tables]

    def layer(title: str, scale: Scale, pattern: str, values: list[np.ndarray], captions: list[str]) -> Layer:
        images = [png(zone_map.paint(scale(own, zone_map.used))) for own in values]
        return Layer(title, key_of(scale, pattern), images, captions)

    def counts(title: str, colour_map: str, values: list[np.ndarray]) -> Layer:
        most = float(np.max(values))
        captions = [_total(own, zone_map) for own in values]
        return layer(title, Scale.up_to(most, colour_map, 1 if most >= 20 else 0.1), ",g", values, captions)

    below_half = [f"under 50% in {(own < 0.5).sum():,} of {np.isfinite(own).sum():,} zones" for own in rates]
    return [
        counts("Lost requests a day", "Oranges", lost),
        counts("Idle vehicles, mean over the day", "Blues", idle),
        layer("Service rate", Scale.of([0, 0.25, 0.5, 0.75, 0.9], "YlGn"), ".0%", rates, below_half),
    ]


def key_of(scale: Scale, pattern: str) -> list[tuple[str, str]]:
    """Each class's least value and its colour."""
    colours = [f"#{bytes(colour).hex()}" for colour in scale.colours.tolist()]
    return [(format(step, pattern), colour) for step, colour in zip(scale.steps, colours, strict=True)]


def _total(values: np.ndarray, zone_map: ZoneMap) -> str:
    """A caption with the sum over all zones, and the part of it that the map does not show."""
    caption = f"{values.sum():,.0f} in all"
    beyond = values[~zone_map.shown].sum()
    return f"{caption}, {beyond:,.0f} beyond the map" if beyond > 0.5 else caption


def png(image: Image.Image) -> str:
    """A picture as the value of a `src`."""
    buffer = io.BytesIO()
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer, "PNG")
    return data_url("png", buffer.getvalue())
