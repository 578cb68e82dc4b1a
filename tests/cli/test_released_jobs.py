"""Jobs at 720 dpi stay byte for byte as they were released, so that models of them still hold."""

import hashlib

import numpy as np
import pytest
import tifffile

from tests.commands import devicelab

WAYS = (
    "",
    "--halftone multilevel --paper-kind photo --direction one",
    "--halftone blue-noise --paper-kind matte --direction both --left 7 --top 11",
    "--halftone juxtaposed --paper-kind film --paper-size a4",
    "--halftone multilevel --variable-dots --dpi 300 --paper-size 101x152mm",
    "--dots --flood",
)
RELEASED = {
    "photo-1200": "d54c3aa0ac 291e0b66c4 c5ea82c27a ed72cd72f0 da5c2f4d3f 91a8b0e4a0",
    "pro-5500": "63cf4aa535 83cacaa0c8 667de8603c 344402c41a 6c22f0aab4 b43b430c28",
    "photo-1400": "249a2584e6 08835b5da2 e5265d1c8b 28337d1d1e 0da8921164 3be47e71a9",
    "l1800": "b47df5f675 bab8d08a9b c4053b49e5 b48e21a8b8 6f6562e5bf 733ba30d28",
}


def digests(printer, folder):
    noise = np.random.PCG64(0).random_raw(790 * 45 * 6).reshape(790, 45, 6)
    ramp = (noise % 8192 + np.arange(790, dtype=np.uint64)[:, None, None] * 72).astype(np.uint16)
    image, job = folder / "in.tif", folder / "job.prn"
    for way in WAYS:
        pixels = (noise % (2 if printer == "pro-5500" else 4)) if "--dots" in way else ramp
        tifffile.imwrite(
            image, pixels.astype(np.uint16), photometric="minisblack", planarconfig="contig"
        )
        devicelab("job", "encode", image, "-o", job, "--printer", printer, *way.split())
        yield hashlib.sha256(job.read_bytes()).hexdigest()[:10]


@pytest.mark.parametrize("printer", RELEASED)
def test_jobs_are_as_released(printer, tmp_path):
    assert list(digests(printer, tmp_path)) == RELEASED[printer].split()
