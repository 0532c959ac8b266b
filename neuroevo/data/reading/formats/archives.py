"""A file's bytes, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from neuroevo.data.names import listing, quote
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_FILE_BYTES, MAX_INFLATION

ZIP_MAGIC = b"PK\x03\x04"
# What the standard library raises for a damaged, encrypted or exotic archive.
_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CHUNK = 1 << 20
_ALWAYS_ALLOWED = 32 << 20  # a small archive may inflate to this, whatever its ratio


def load(path: Path, notes: list[str]) -> bytes:
    """The content of a file, or of the one file that it packs."""
    data = _read(path)
    packed = io.BytesIO(data)
    fault = f"{quote(path.name)} is a damaged or locked archive"
    with as_damage(fault, "Download or save it again"):
        if data.startswith(b"\x1f\x8b"):
            return b"".join(inflate(gzip.open(packed), packed))  # type: ignore[arg-type]
        if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
            return b"".join(inflate(bz2.open(packed), packed))
        if data.startswith(b"\xfd7zXZ"):
            return b"".join(inflate(lzma.open(packed), packed))
        if data.startswith(ZIP_MAGIC):
            return _unzip(packed, notes)
    return data


@contextmanager
def as_damage(fault: str, cure: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn an archive's errors, and these others, into a message for the user."""
    try:
        yield
    except NeuroevoError:
        raise
    except BaseException as error:
        # A panic in a Rust library is no Exception, and has no class that can be imported.
        panic = type(error).__name__ == "PanicException"
        if not panic and not isinstance(error, (ValueError, *_ERRORS, *errors)):
            raise
        raise NeuroevoError(f"{fault} ({error}). {cure}.") from None


def inflate(stream: IO[bytes], packed: io.BytesIO) -> Iterator[bytes]:
    """The stream in chunks, stopping as soon as it outgrows the packed bytes that it has used."""
    start, size = packed.tell(), 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        check_inflation(size, packed.tell() - start)
        yield chunk


def check_inflation(size: int, packed_size: int) -> None:
    if size > min(MAX_FILE_BYTES, max(_ALWAYS_ALLOWED, MAX_INFLATION * packed_size)):
        raise NeuroevoError(
            f"The archive inflates beyond the limit of {MAX_INFLATION} times its size or "
            f"{MAX_FILE_BYTES >> 30} GiB. If it is a real table, unpack it yourself or shorten it."
        )


def _read(path: Path) -> bytes:
    try:
        if path.is_char_device():
            raise NeuroevoError(f"{str(path)!r} is a device. Give the path of a data file.")
        size = path.stat().st_size
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                data = file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
            size = len(data)
    except FileNotFoundError:
        raise NeuroevoError(f"There is no file {str(path)!r}. Check the path.") from None
    except OSError as error:
        raise NeuroevoError(
            f"Cannot read {str(path)!r}: {error.strerror}. Give the path of a readable file."
        ) from None
    if size > MAX_FILE_BYTES:
        raise NeuroevoError(
            f"{str(path)!r} is larger than the limit of {MAX_FILE_BYTES >> 30} GiB. "
            "Keep fewer columns or a shorter span."
        )
    return data


def _unzip(packed: io.BytesIO, notes: list[str]) -> bytes:
    archive = zipfile.ZipFile(packed)
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return packed.getvalue()  # a workbook
    if len(names) != 1:
        raise NeuroevoError(
            f"The archive holds {len(names)} files ({listing(names)}). "
            "Unpack it and give the one with the data."
        )
    notes.append(f"Read {quote(names[0])} from the archive.")
    member = archive.getinfo(names[0])
    check_inflation(member.file_size, member.compress_size)
    return b"".join(inflate(archive.open(member), packed))
