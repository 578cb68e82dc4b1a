import io
import struct

import numpy as np
from PIL import ImageCms

from devicelab.separation.icc import encoding
from devicelab.separation.icc.table import decode_lab, encode_lab, to_codes


def test_lab_has_the_codes_of_version_2():
    lab = np.array([[100.0, 0, 0], [0, -128, 127]])
    assert to_codes(encode_lab(lab)).tolist() == [[0xFF00, 0x8000, 0x8000], [0, 0, 0xFF00]]
    assert np.allclose(decode_lab(encode_lab(lab)), lab)


def test_littlecms_reads_the_header_and_awkward_text():
    tags = {
        "desc": encoding.description_tag("Hahnemühle\n和紙"),
        "cprt": encoding.text_tag("© me"),
        "wtpt": encoding.colour_tag(np.array([100.0, 0, 0])),
        "clrt": encoding.colorant_table_tag(["C", "Grün", "x" * 40], np.zeros((3, 3))),
    }
    content = encoding.output_profile("3CLR", tags)
    read = ImageCms.ImageCmsProfile(io.BytesIO(content)).profile
    assert struct.unpack(">I", content[:4]) == (len(content),)
    assert len(content) % 4 == 0
    assert (read.version, read.device_class, read.xcolor_space) == (2.4, "prtr", "3CLR")
    assert read.profile_description.startswith(("Hahnemuhle ", "Hahnemühle"))
    assert read.colorant_table == ["C", "Grun", "x" * 31]
    assert np.allclose(read.media_white_point[0], [0.9642, 1, 0.8249], atol=2e-5)
