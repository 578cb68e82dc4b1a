"""The model file: a ZIP archive of `model.json` and of `.npy` arrays of 64-bit floats."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.core.limits import MAX_BANDS, MAX_INKS
from devicelab.core.measurements import Conditions
from devicelab.core.printing import PrintRecipe
from devicelab.models.catalogue import KINDS
from devicelab.models.evidence import Evidence
from devicelab.models.model import Model
from devicelab.models.support import Support

FORMAT_NAME = "devicelab model"
FORMAT_VERSION = 3  # 1 has no evidence, and 1 and 2 have a plainer kernel
MAX_MODEL_BYTES = 250_000_000

_HEADER_NAME = "model.json"
_MAX_HEADER_BYTES = 32_000_000  # twice what the IDs of 200,000 patches take
_EVIDENCE = "evidence_"  # begins the names of its arrays
_FLOAT = np.dtype("<f8")
_CURE = "Fit the model again, or restore it from a copy."
# What zipfile, json, numpy and pydantic raise on bytes or values that they cannot use.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


class _EvidenceHeader(BaseModel):
    ids: list[str]
    method: str | None


class _SupportHeader(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    cuts: list[list[float]]  # each a normal and then its reach
    share: float


class _Header(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    name: str
    space: DeviceSpace
    wavelengths_nm: list[float] | None
    recipe: PrintRecipe | None
    conditions: Conditions
    simulated: bool
    largest_total_ink: float | None
    provenance: dict[str, Any]
    options: dict[str, Any] = {}
    found: dict[str, Any] = {}
    largest_inks: tuple[float, ...] | None = None
    evidence: _EvidenceHeader | None = None
    support: _SupportHeader | None = None


def save_model(model: Model, path: Path) -> None:
    """Write the whole file or none of it. The same model always gives the same bytes."""
    header = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "name": model.name,
        "space": asdict(model.space),
        "wavelengths_nm": None if model.wavelengths_nm is None else model.wavelengths_nm.tolist(),
        "recipe": None if model.recipe is None else asdict(model.recipe),
        "conditions": asdict(model.conditions),
        "simulated": model.simulated,
        "largest_total_ink": model.largest_total_ink,
        "largest_inks": model.largest_inks,
        "provenance": dict(model.provenance),
        "options": dict(model.options),
        "found": dict(model.found),
        "support": {
            "cuts": np.column_stack([model.support.normals, model.support.reach]).tolist(),
            "share": model.support.share,
        },
    }
    arrays = model.predictor.arrays()
    if evidence := model.evidence:
        header["evidence"] = {"ids": evidence.ids, "method": evidence.method}
        arrays = arrays | {_EVIDENCE + name: part for name, part in evidence.arrays().items()}
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER_NAME), json.dumps(header, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, np.asarray(array, _FLOAT, order="C"), (1, 0))


def load_model(path: Path) -> Model:
    _check_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), path)
            header = _read_header(archive, path)
            arrays = {
                name.removesuffix(".npy"): _read_array(_read_member(archive, name))
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        return _assemble(header, arrays)
    except _DAMAGE as error:
        raise DevicelabError(f"The model {path} is damaged or cut short. {_CURE}") from error


def _check_file(path: Path) -> None:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise _foreign(path)
        with path.open("rb") as file:
            signature = file.read(2)
    except OSError as error:
        raise DevicelabError(
            f"Cannot read the model {path}: {error.strerror or error}. Check the path."
        ) from error
    if signature != b"PK":
        raise _foreign(path)
    _check_size(size, path)


def _check_size(size_bytes: int, path: Path) -> None:
    if size_bytes > MAX_MODEL_BYTES:
        raise DevicelabError(
            f"{path} holds more than {MAX_MODEL_BYTES // 10**6} MB, the limit for a model. "
            "Name a file that the command `fit` wrote."
        )


def _foreign(path: Path) -> DevicelabError:
    return DevicelabError(
        f"{path} is not a devicelab model. Name a file that the command `fit` wrote."
    )


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def _read_header(archive: zipfile.ZipFile, path: Path) -> _Header:
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    if _HEADER_NAME not in sizes or sizes[_HEADER_NAME] > _MAX_HEADER_BYTES:
        raise _foreign(path)
    text = _read_member(archive, _HEADER_NAME)
    stated = json.loads(text)
    if not isinstance(stated, dict) or stated.get("format") != FORMAT_NAME:
        raise _foreign(path)
    if stated["version"] > FORMAT_VERSION:
        raise DevicelabError(
            f"The model {path} has format version {stated['version']}, and this devicelab reads "
            f"up to {FORMAT_VERSION}. Upgrade devicelab."
        )
    header = _Header.model_validate_json(text)
    if header.name not in KINDS:
        raise DevicelabError(
            f"The model {path} is of the kind {header.name!r}, which needs a newer devicelab. "
            "Upgrade devicelab."
        )
    return header


def _read_array(data: bytes) -> Floats:
    """Read an array of finite floats.

    Unlike `numpy.load`, this allocates nothing on the word of the array's header.
    """
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    array = np.frombuffer(data, _FLOAT, offset=stream.tell())
    if dtype != _FLOAT or array.size != prod(shape) or not np.isfinite(array).all():
        raise ValueError("not an array of finite floats")
    return array.reshape(shape, order="F" if by_columns else "C")


def _assemble(header: _Header, arrays: dict[str, Floats]) -> Model:
    space = header.space
    nm = None if header.wavelengths_nm is None else np.array(header.wavelengths_nm)
    if not 1 <= len(space) <= MAX_INKS or len(space.labels) != len(space):
        raise ValueError("impossible inks")
    if header.largest_inks is not None and len(header.largest_inks) != len(space):
        raise ValueError("limits of other inks")
    if nm is not None and not (1 <= len(nm) <= MAX_BANDS and (np.diff(nm) > 0).all()):
        raise ValueError("impossible bands")
    own = [name for name in arrays if name.startswith(_EVIDENCE)]
    parts = {name.removeprefix(_EVIDENCE): arrays.pop(name) for name in own}
    stated = header.evidence
    evidence = Evidence.from_arrays(stated.ids, stated.method, **parts) if stated else None
    predictor = KINDS[header.name].restore(**arrays)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        trial = predictor.reflectance(np.outer([0, 0.5, 1], np.ones(len(space))))
    if trial.shape != (3, 3 if nm is None else len(nm)):
        raise ValueError("the arrays do not suit the header")
    if evidence and (evidence.device.shape[1], *evidence.bands.shape[1:]) != (
        len(space),
        len(trial.T),
    ):
        raise ValueError("evidence of other inks or bands")
    return Model(
        name=header.name,
        space=space,
        wavelengths_nm=nm,
        recipe=header.recipe,
        conditions=header.conditions,
        simulated=header.simulated,
        largest_total_ink=header.largest_total_ink,
        provenance=header.provenance,
        predictor=predictor,
        options=header.options,
        found=header.found,
        largest_inks=header.largest_inks,
        evidence=evidence,
        stated_support=_support(header.support, len(space)) if header.support else None,
    )


def _support(stated: _SupportHeader, inks: int) -> Support:
    cuts = np.array(stated.cuts).reshape(len(stated.cuts), inks + 1)
    if not np.allclose(np.linalg.norm(cuts[:, :-1], axis=1), 1, atol=1e-4):
        raise ValueError("impossible cuts")
    return Support(cuts[:, :-1], cuts[:, -1], stated.share)
