"""This package reads and writes CxF3, which includes i1Profiler's .mxf, .pxf and .txf."""
