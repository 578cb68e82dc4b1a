"""What a model makes for a printer: profiles, black-and-white curves and separated pictures."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.library.arrays import names_in
from devicelab.library.measurements import FilePath, Spectrum, light_of, path_of
from devicelab.library.messages import naming_its_keywords

if TYPE_CHECKING:
    from devicelab.separation.icc import profile
    from devicelab.separation.images.separated import SeparatedPicture as Separated
    from devicelab.separation.monochrome import GreyCurves as Curves


class Profile:
    """An ICC profile. `Model.profile` gives one."""

    def __init__(self, _profile: "profile.Profile") -> None:
        self._profile = _profile

    @property
    def content(self) -> bytes:
        """The bytes of its file."""
        return self._profile.content

    @property
    def figures(self) -> Mapping[str, Any]:
        """The JSON keys of `profile`."""
        return deepcopy(self._profile.figures)

    def save(self, path: FilePath) -> None:
        with atomic_write(path_of(path)) as file:
            file.write(self.content)


class GreyCurves:
    """Black-and-white curves, with 256 rows from paper to black. `Model.monochrome` gives them."""

    def __init__(self, _curves: "Curves") -> None:
        self._curves = _curves

    @property
    def device(self) -> Floats:
        return self._curves.ink.copy()

    @property
    def lab(self) -> Floats:
        return self._curves.lab.copy()

    @property
    def figures(self) -> Mapping[str, Any]:
        """The JSON keys of `monochrome`."""
        return self._curves.figures

    @naming_its_keywords
    def save(self, path: FilePath, *, channels: Sequence[str] | None = None) -> None:
        """Write a .quad file, with a curve for each of the model's inks or of `channels`."""
        self._curves.write(
            path_of(path), channels and names_in(channels, self._curves.model.space.labels)
        )


class SeparatedPicture:
    """A picture as device values. `Model.separate_picture` gives one."""

    def __init__(self, _separated: "Separated") -> None:
        self._separated = _separated
        self._values = np.concatenate(list(_separated.image.layers[0].blocks()))

    @property
    def device(self) -> NDArray[np.float32]:
        """Rows by columns by the model's inks, from 0 to 1."""
        return np.asarray(self._values / np.float32(np.iinfo(self._values.dtype).max))

    @property
    def figures(self) -> Mapping[str, Any]:
        """The JSON keys of `separate`."""
        return self._separated.figures()

    @naming_its_keywords
    def proof(self, proof_illuminant: FilePath | Spectrum = "D50") -> NDArray[np.uint8]:
        """Return the print as it looks under a light, in sRGB."""
        from devicelab.separation.images.views import proofing

        return proofing(self._separated.separator, light_of(proof_illuminant))(self._values)

    def save(self, path: FilePath) -> None:
        """Write the TIFF that `separate` writes and `print` takes."""
        if path_of(path).suffix.lower() not in (".tif", ".tiff"):
            raise DevicelabError(
                f"Cannot write {path}: inks are saved as a TIFF. Name a .tif file."
            )
        self._separated.write_inks(path_of(path), [self._values])
