"""From CMYK to CMYK with light cyan and light magenta, after Agar.

Agar measures each CMYK patch and has no ink limit. Here the model gives the patch's colour, and at
the total limit light ink gives way to dark. Where heavy ink makes a ramp turn lighter again, the
separation stays at the ramp's darkest point.
"""
