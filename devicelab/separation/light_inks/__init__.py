"""From CMYK to CMYK with light cyan and light magenta, after Agar."""
