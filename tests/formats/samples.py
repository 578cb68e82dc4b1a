"""Small CGATS texts, written by hand."""

BANDS_NM = (400, 500, 600, 700)

PLAIN = """\
CGATS.17
INSTRUMENTATION\t"Grün 45°"
NUMBER_OF_FIELDS\t10
BEGIN_DATA_FORMAT
SAMPLE_ID\tSAMPLE_NAME\tCMYK_C\tCMYK_M\tCMYK_Y\tCMYK_K\tNM400\tNM500\tNM600\tNM700
END_DATA_FORMAT
NUMBER_OF_SETS\t3
BEGIN_DATA
1\t"bare paper"\t0\t0\t0\t0\t0.85\t1.02\t0.9\t0.91
2\t""\t100\t12.5\t0\t0\t0.3\t0.6\t0.05\t0.06
3\t"Türkis"\t0\t0\t40\t100\t0.01\t0.02\t0.015\t0.025
END_DATA
"""
PLAIN_DEVICE = [[0, 0, 0, 0], [1, 0.125, 0, 0], [0, 0, 0.4, 1]]
PLAIN_SPECTRA = [[0.85, 1.02, 0.9, 0.91], [0.3, 0.6, 0.05, 0.06], [0.01, 0.02, 0.015, 0.025]]


def cgats(fields, *rows, header="CGATS.17"):
    """With one header line, the fields are on line 3 and the rows start on line 6."""
    lines = [header, "BEGIN_DATA_FORMAT", fields, "END_DATA_FORMAT", "BEGIN_DATA", *rows]
    return "\n".join([*lines, "END_DATA", ""])
