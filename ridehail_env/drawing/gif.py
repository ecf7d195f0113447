"""Frames as a small GIF."""

from typing import cast

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from ridehail_env.plumbing.files import PathLike, written_whole

COLOURS = 255  # The last index of a GIF's palette stands for "as in the frame before".
LAST_FRAME_MS = 2500


def write_gif(frames: list[Image.Image], fps: int, file: PathLike) -> None:
    """Write the frames as a looping GIF.

    All frames share the commonest colours and none is dithered, so that only what changes takes space.
    Pillow's own quantising would shift the flat colours, white included.
    """
    counts = np.zeros((256, 256, 256), np.uint32)
    for frame in frames:
        for count, colour in frame.getcolors(frame.width * frame.height) or []:
            counts[cast(tuple[int, ...], colour)] += count
    seen = np.nonzero(counts)
    colours = np.column_stack(seen)
    palette = colours[np.argsort(counts[seen], kind="stable")[-COLOURS:]]
    nearest = np.zeros(counts.shape, np.uint8)
    nearest[seen] = KDTree(palette).query(colours)[1]
    images = [Image.fromarray(nearest[*np.moveaxis(np.asarray(frame), 2, 0)]) for frame in frames]
    for image in images:
        image.putpalette(palette.astype(np.uint8).tobytes())
    durations = [round(1000 / fps, -1)] * (len(images) - 1) + [LAST_FRAME_MS]
    with written_whole(file) as draft:
        images[0].save(draft, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
