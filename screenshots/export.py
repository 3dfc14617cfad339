"""Exports the screenshots from the real app: python -m screenshots.export. It needs the `test` extra and Marabou."""

import asyncio
import contextlib
import os
import tempfile
from pathlib import Path

from tests.tui.driving import demo, using

HERE = Path(__file__).resolve().parent


def shoot(user, name):
    (HERE / f"{name}.svg").write_text(user.app.export_screenshot(title="delbugv"))


async def export():
    async with using(demo("dense", "dense"), (120, 36)) as user:
        await user.type("a2")
        await user.move_to("Linearize")
        await user.press("home")
        shoot(user, "main")
        await user.press("space", "h")
        shoot(user, "history")
    async with using(demo("resnet", "resnet"), (120, 40)) as user:
        await user.move_to("Cut after")
        await user.press("tab", "down", "down", "right", "right")
        shoot(user, "residual")
        await user.press("i")
        shoot(user, "inspector")
    async with using(demo("marabou", "sub"), (120, 34)) as user:
        await user.move_to("Cut after")
        shoot(user, "marabou")
        await user.press("space", "v")
        shoot(user, "report")
    async with using(demo("paper", "paper"), (80, 24)) as user:
        await user.press("ctrl+t")
        shoot(user, "light")
    async with using(size=(80, 24)) as user:
        shoot(user, "home")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["XDG_STATE_HOME"] = folder  # so that no recent session is shown
        os.environ.pop("NO_COLOR", None)
        asyncio.run(export())
