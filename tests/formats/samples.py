"""Small made-up files."""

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


SHEET = """\
SAMPLE_ID,SAMPLE_NAME,CMYK_C,CMYK_M,CMYK_Y,CMYK_K,NM400,NM500,NM600,NM700
1,bare paper,0,0,0,0,0.85,1.02,0.9,0.91
2,,100,12.5,0,0,0.3,0.6,0.05,0.06
3,Türkis,0,0,40,100,0.01,0.02,0.015,0.025
"""


def cxf(objects):
    """The first object is on line 3. The specification M2 is also for D65 and 10 degrees."""
    bands = '<WavelengthRange StartWL="400" Increment="20"/>'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<CxF xmlns="http://colorexchangeformat.com/CxF3-core"><Resources><ObjectCollection>
{objects}</ObjectCollection><ColorSpecificationCollection>
<ColorSpecification Id="M1"><MeasurementSpec>{bands}<CalibrationStandard>XRGA</CalibrationStandard>
<Device><DeviceIllumination>M1_Daylight</DeviceIllumination></Device>
</MeasurementSpec></ColorSpecification>
<ColorSpecification Id="M2">
<TristimulusSpec><Illuminant>D65</Illuminant><Observer>10_Degree</Observer></TristimulusSpec>
<MeasurementSpec>{bands}<Device><DeviceIllumination>M2_UVExcluded</DeviceIllumination></Device>
</MeasurementSpec></ColorSpecification>
</ColorSpecificationCollection></Resources></CxF>
"""


def _i1profiler_object(kind, number, values):
    """As i1Profiler writes it for a chart that brought no IDs."""
    return (
        f'<Object ObjectType="{kind}" Name="{kind}{number}">{values}<TagCollection Name="Location">'
        f'<Tag Name="Row" Value="{number - 1}"/><Tag Name="SampleID" Value="-1"/>'
        "</TagCollection></Object>\n"
    )


def cxf_reading(number, reflectance):
    spectrum = f'StartWL="400" ColorSpecification="M1">{f"{reflectance} " * 16}'
    values = f"<ColorValues><ReflectanceSpectrum {spectrum}</ReflectanceSpectrum></ColorValues>"
    return _i1profiler_object("M1_Measurement", number, values)


def cxf_target(number, cyan):
    inks = (
        f"<Cyan>{cyan}</Cyan><Magenta>0</Magenta><Yellow>0</Yellow><Black>0</Black>"
        "<SpotColor><Name>Orange</Name><Percentage>5</Percentage></SpotColor>"
    )
    values = f"<DeviceColorValues><ColorCMYKPlusN>{inks}</ColorCMYKPlusN></DeviceColorValues>"
    return _i1profiler_object("Target", number, values)
