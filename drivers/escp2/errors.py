"""What goes wrong with a job, as opposed to the printer that gets it."""

from drivers.errors import DeviceError


class JobError(DeviceError):
    """A job cannot be written, is broken, or asks for what its printer cannot do."""

    @classmethod
    def at(cls, offset: int, problem: str) -> "JobError":
        return cls(f"The job is refused at byte {offset}: {problem}.")
