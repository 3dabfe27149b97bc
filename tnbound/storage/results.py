"""Single results in HDF5 or JSON files."""

import io
import os
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tnbound.storage.codec import decode, encode
from tnbound.storage.documents import DamagedFile, document, parse_document, write_document, writing
from tnbound.support.extras import require
from tnbound.support.types import Array

if TYPE_CHECKING:
    from tnbound.blocks.result import BlockBound
    from tnbound.curves.curve import Curve
    from tnbound.dynamics.result import QuenchRun
    from tnbound.solvers.protocol import GroundState

_RESULTS = ("Curve", "GroundState", "BlockBound", "QuenchRun")
_HDF5_SUFFIXES = (".h5", ".hdf5", ".nc")
_HDF5_MARK = b"\x89HDF"


def save(
    result: "Curve | GroundState | BlockBound | QuenchRun", path: str | os.PathLike[str]
) -> None:
    """Write a curve, ground state, block bound or quench run, whole or not at all.

    The file holds the inputs, the solver with its seed, the package versions and any state.

    Args:
        result: from `bound_curve`, `ground_state`, `block_bound` or `quench`.
        path: ends in ``.h5`` for HDF5, which suits states, or in ``.json``.

    Examples:
        >>> tb.save(tb.ground_state(tb.structure_factor(6, 2.4), 1.0), "state.json")
        >>> tb.load("state.json").state.L
        6
    """
    if type(result).__name__ not in _RESULTS:
        raise ValueError(
            f"Cannot save a {type(result).__name__}: call save(result, path) with a curve, a "
            "ground state, a block bound or a quench run."
        )
    target = Path(path)
    if target.suffix.lower() == ".json":
        write_document(target, "result", {"result": encode(result, _array_record)})
    elif target.suffix.lower() in _HDF5_SUFFIXES:
        content = _hdf5_bytes(result)
        with writing(target) as scratch:
            scratch.write_bytes(content)
    else:
        raise ValueError(f"Cannot save to {target}: end its name in .h5 or .json.")


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` wrote. Its type is whatever the file holds. Nothing is unpickled.

    Args:
        path: an HDF5 or JSON file.

    Examples:
        >>> tb.save(tb.block_bound(tb.structure_factor(2), 1.0), "block.json")
        >>> print(f"{tb.load('block.json').lower:.6f}")
        -0.618034
    """
    source = Path(path)
    if source.is_dir():
        raise ValueError(f"{source} is a folder: open a study with open_study().")
    with open(source, "rb") as file:
        is_hdf5 = file.read(len(_HDF5_MARK)) == _HDF5_MARK
    try:
        if is_hdf5:
            return _from_hdf5(source)
        return decode(parse_document(source, source.read_bytes(), "result")["result"], _array_from)
    except (
        KeyError,
        TypeError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise DamagedFile(f"{source} is damaged ({error!r}): save the result again.") from None


def _array_record(array: Array) -> dict[str, Any]:
    flat = np.ascontiguousarray(array).ravel()
    numbers = flat.view(flat.real.dtype) if np.iscomplexobj(flat) else flat
    return {"dtype": array.dtype.name, "shape": array.shape, "values": numbers}


def _array_from(record: dict[str, Any]) -> Array:
    dtype = np.dtype(record["dtype"])
    if dtype.kind not in "biufc":
        raise TypeError(f"an array of {dtype}")
    numbers = np.array(record["values"], dtype=np.zeros(0, dtype).real.dtype)
    return numbers.view(dtype).reshape(record["shape"])


def _hdf5_bytes(result: Any) -> memoryview:
    """Built in memory, because the HDF5 library does not recover from a full disk."""
    buffer = io.BytesIO()
    with require("h5py", "hdf5").File(buffer, "w") as file:
        arrays = file.create_group("arrays")

        def put(array: Array) -> dict[str, Any]:
            dataset = arrays.create_dataset(str(len(arrays)), data=array)
            return {"dataset": dataset.name, "crc32": zlib.crc32(array.tobytes())}

        text = document("result", {"result": encode(result, put)})
        file["document"] = np.frombuffer(text.encode(), np.uint8)
    return buffer.getbuffer()


def _from_hdf5(source: Path) -> Any:
    try:
        with require("h5py", "hdf5").File(source, "r", locking=False) as file:
            if "document" not in file:
                raise DamagedFile(f"{source} is not a tnbound result file.")

            def get(record: dict[str, Any]) -> Array:
                array = np.asarray(file[record["dataset"]][()])
                if zlib.crc32(array.tobytes()) != record["crc32"]:
                    raise OSError("an array fails its checksum")
                return array

            record = parse_document(source, file["document"][()].tobytes(), "result")
            return decode(record["result"], get)
    except (OSError, RuntimeError) as error:
        raise DamagedFile(
            f"{source} is cut short or damaged ({error}): save the result again."
        ) from None
