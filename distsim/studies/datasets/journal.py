"""The file in which finished runs wait until the dataset is whole.

An HDF5 file may be unreadable after an interrupted write. This one is only ever appended to, so whatever happens can
cost no more than its last, incomplete record.
"""

import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from distsim.errors import InputError
from distsim.studies.datasets.record import PREFIX, Header, is_intact, read_header

_MARK = b"distsim unfinished dataset 1 "


class Journal:
    """The finished runs, in order, of the job that `fingerprint` identifies. Use it in a `with` block."""

    def __init__(self, dataset: Path, fingerprint: str, overwrite: bool) -> None:
        self.path = dataset.with_name(dataset.name + ".partial")
        self.count = 0
        self._title = _MARK + fingerprint.encode() + b"\n"
        self._file: BinaryIO = self.path.open("a+b", buffering=0)
        try:
            self._lock()
            self._recover(overwrite)
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._file.close()
        if error is None or self.count == 0:
            self.path.unlink(missing_ok=True)

    def append(self, record: bytes | bytearray) -> None:
        self._write(record)
        self.count += 1

    def headers(self) -> Iterator[Header]:
        return map(read_header, self._read(whole=False))

    def records(self) -> Iterator[bytes]:
        return self._read(whole=True)

    def _write(self, data: bytes | bytearray) -> None:
        rest = memoryview(data)
        while rest:  # a disk that is filling up takes a part, and refuses the next
            rest = rest[self._file.write(rest) :]

    def _read(self, whole: bool) -> Iterator[bytes]:
        position, end = len(self._title), os.fstat(self._file.fileno()).st_size
        while position + PREFIX.size <= end:
            self._file.seek(position)
            _, header, arrays = PREFIX.unpack(self._file.read(PREFIX.size))
            size = PREFIX.size + header + arrays
            if position + size > end:
                return
            self._file.seek(position)
            record, wanted = b"", size if whole else size - arrays
            while len(record) < wanted:  # one read gives at most 2 GiB
                record += self._file.read(wanted - len(record))
            yield record
            position += size

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # ends with this process; workers do not inherit it
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):  # anything else is a file system without locks
                raise InputError(
                    f"another command is writing {self.path}; wait for it, or choose another name"
                ) from None

    def _recover(self, overwrite: bool) -> None:
        self._file.seek(0)
        title = self._file.read(len(self._title))
        if title == self._title:
            end = len(title)
            for record in self.records():
                if not is_intact(record):
                    break
                self.count, end = self.count + 1, end + len(record)
            self._file.truncate(end)
        elif overwrite or self._title.startswith(title):
            self._file.truncate(0)
            self._write(self._title)
        elif title.startswith(_MARK):
            raise InputError(
                f"{self.path} holds runs of another case, seed or version of distsim; restore those to resume, "
                "choose another name, or start again with --overwrite"
            )
        else:
            raise InputError(f"{self.path} is in the way; move it, choose another name, or give --overwrite")
