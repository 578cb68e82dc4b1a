"""Remake docs/report.png: the verdict and a few plots from the report of a default simulated run.

    python docs/make_report_picture.py [LAB]

It needs Chromium on the PATH. Without a finished lab, it runs one first.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageChops

from devicelab.cli.main import devicelab

WIDTH_PX, SCALE = 1000, 1.4
# The page as it is, less all but these plots, which move up into one row.
EXCERPT = """<style>
body { padding: 14px 24px }
header { margin: 12px 0 }
main { display: flex; flex-wrap: wrap; justify-content: space-between; row-gap: 18px }
main > section:not(#verdict), .figures { display: contents }
nav, section:not(#verdict) > :not(.figures), figure, figcaption, .save { display: none }
#verdict { width: 100%; padding: 14px 24px 4px }
#plot-sheet-1, #plot-error-histogram, [id^=plot-gamut]:nth-child(2) { display: block }
#plot-sheet-1, [id^=plot-gamut]:nth-child(2) { width: 258px }
#plot-error-histogram { width: 396px }
</style>"""


def screenshot(page: Path) -> Image.Image:
    program = shutil.which("chromium") or sys.exit("Install Chromium first.")
    picture = page.with_suffix(".png")
    options = [
        *("--headless", "--disable-gpu", "--no-first-run", "--hide-scrollbars", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--disable-lcd-text",
        f"--user-data-dir={page.with_name('profile')}",
        f"--window-size={WIDTH_PX},1200",
        f"--force-device-scale-factor={SCALE}",
        f"--screenshot={picture}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    subprocess.run([program, *options, page.as_uri()], check=True, capture_output=True)
    return Image.open(picture).convert("RGB")


def main() -> None:
    with TemporaryDirectory() as scratch:
        lab, page = Path(scratch, "mylab"), Path(scratch, "page.html")
        if len(sys.argv) > 1:
            shutil.copytree(sys.argv[1], lab)
        else:
            devicelab(["characterize", str(lab), "--simulate"], standalone_mode=False)
        devicelab(["report", str(lab), "-o", str(page), "--quick"], standalone_mode=False)
        text = page.read_text(encoding="utf-8")
        page.write_text(text.replace("</head>", f"{EXCERPT}</head>"), encoding="utf-8")
        whole = screenshot(page)
    bottom = ImageChops.invert(whole).getbbox()[3] + round(14 * SCALE)
    excerpt = whole.crop((0, 0, whole.width, bottom))
    excerpt.save(Path(__file__).with_name("report.png"), optimize=True)


if __name__ == "__main__":
    main()
