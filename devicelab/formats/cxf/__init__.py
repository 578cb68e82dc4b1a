"""CxF3, with the .mxf, .pxf and .txf of i1Profiler."""
