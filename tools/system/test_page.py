"""Real Chromium shows report.html, with its pictures and with the user's words as text."""

import os
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from conftest import Solve, output_of

# The two ends of the colour map.
DARKEST, LIGHTEST = (68, 1, 84), (253, 231, 37)


def chromium(folder: Path, *options: str) -> str:
    offline = [
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    # Chromium refuses to start as root with its sandbox on.
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        fresh = ["--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={profile}"]
        return output_of("chromium", *fresh, *offline, *as_root, *options, (folder / "report.html").as_uri())


@pytest.mark.parametrize("case", ["aligned", "rotated"])
def test_the_fields_are_drawn(solve: Solve, case: str) -> None:
    folder = solve(case, "pure")
    chromium(folder, "--window-size=1150,2200", f"--screenshot={folder / 'chromium.png'}")
    pixels = np.asarray(Image.open(folder / "chromium.png").convert("RGB"), dtype=int)
    for end in (DARKEST, LIGHTEST):
        # More than the colour bars alone would give.
        assert (np.abs(pixels - end).max(axis=2) < 20).sum() > 3000


def test_a_title_stays_text_and_nothing_is_fetched(solve: Solve) -> None:
    page = chromium(solve("box", "pure"), "--dump-dom")
    assert "<h1>A &lt;b&gt;linear&lt;/b&gt; field &amp; a box</h1>" in page
    assert set(re.findall(r'(?:href|src)="([^,"]*)', page)) == {"data:image/png;base64"}
