"""The only package that names a device: the rig file, printers, readers and the operator."""
