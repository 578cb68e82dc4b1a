"""This package reads pictures to be separated: photographs, Lab, CMYK and spectral cubes."""
