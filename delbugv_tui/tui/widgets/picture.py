"""An image input as a picture."""

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from delbugv_tui.query.network import Array

_SHADES = " ░▒▓█"


def as_image(values: Array, shape: tuple[int, ...]) -> Array | None:
    """Height × width × 1 or 3 channels, from channels first or last; None if the tensor is no image."""
    image = values.reshape([length for length in shape if length > 1] or [1])
    if image.ndim == 2:
        image = image[:, :, None]
    elif image.ndim == 3 and image.shape[2] != 3:
        image = np.moveaxis(image, 0, 2)
    if image.ndim != 3 or min(image.shape[:2]) < 4:
        return None
    return image if image.shape[2] == 3 else image[:, :, :1]


def picture(image: Array, width: int, colour: bool) -> Text:
    """Values in [0, 1], two pixels to a cell. Without colour a cell is a shade."""
    stride = -(-image.shape[1] // width)
    pixels = np.broadcast_to(image[::stride, ::stride].clip(0, 1), (*image[::stride, ::stride].shape[:2], 3))
    text = Text(no_wrap=True)
    for row in range(0, len(pixels), 2):
        for top, bottom in zip(pixels[row], pixels[min(row + 1, len(pixels) - 1)], strict=True):
            if colour:
                text.append("▀", Style(color=Color.from_rgb(*top * 255), bgcolor=Color.from_rgb(*bottom * 255)))
            else:
                text.append(_SHADES[round(float(top.mean() + bottom.mean()) * 2)])
        text.append("\n")
    text.rstrip()
    return text
