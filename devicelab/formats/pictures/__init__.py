"""Pictures to be separated: photographs, Lab and CMYK images, and spectral cubes."""
