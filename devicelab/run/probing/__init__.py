"""Finding a paper's ink limits from a sheet of probes."""
