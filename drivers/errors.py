"""What goes wrong with a device. The type says whether to retry, wait or stop."""


class DeviceError(Exception):
    """A device or its job failed. The message says what happened and what to do."""


class LinkLost(DeviceError):
    """The device cannot be reached, or has stopped answering."""


class NeedsAttention(DeviceError):
    """A person must do something at the device before work can go on."""
