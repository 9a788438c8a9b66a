"""The tags of MP3 and FLAC as the bytes they are, so that cover art and chapters carry over.

libsndfile knows only a few text tags, and garbles those that are not ASCII in an MP3.
"""

import os
from collections.abc import Iterator, Mapping
from io import RawIOBase

ID3_FRAMES = {
    "title": b"TIT2",
    "artist": b"TPE1",
    "album": b"TALB",
    "date": b"TDRC",
    "genre": b"TCON",
    "comment": b"COMM",
    "copyright": b"TCOP",
    "tracknumber": b"TRCK",
    "software": b"TSSE",
}
_ID3_HEADER_BYTES, _ID3_HAS_FOOTER = 10, 0x10
_FLAC_HEAD_BYTES = 42  # the magic word and STREAMINFO
_PADDING, _SEEK_TABLE, _COMMENTS, _IS_LAST = 1, 3, 4, 0x80


def read_tag_blocks(file: RawIOBase, container: str) -> bytes:
    """An MP3's ID3v2 tag, or the blocks of a FLAC that do not describe its encoding."""
    header = _read_at(file, 0, _ID3_HEADER_BYTES)
    if container == "MP3" and header.startswith(b"ID3"):
        ends = 2 if header[5] & _ID3_HAS_FOOTER else 1
        return _read_at(file, 0, id3_body_bytes(header) + ends * _ID3_HEADER_BYTES)
    if container == "FLAC" and header.startswith(b"fLaC") and not header[4] & _IS_LAST:
        return b"".join(
            bytes([kind & ~_IS_LAST]) + _read_at(file, at + 1, 3 + size)
            for at, kind, size in _flac_blocks(file, _FLAC_HEAD_BYTES)
            if kind & ~_IS_LAST not in (_PADDING, _SEEK_TABLE)
        )
    return b""


def id3_body_bytes(header: bytes) -> int:
    return sum(byte << 7 * place for place, byte in enumerate(header[:5:-1]))


def id3_tag(tags: Mapping[str, str]) -> bytes:
    """ID3v2.4 in UTF-8, of those tags that have a frame."""

    def size(data: bytes) -> bytes:
        return bytes(len(data) >> shift & 0x7F for shift in (21, 14, 7, 0))

    frames = b""
    for name in (name for name in tags if name in ID3_FRAMES):
        # A comment starts with its language and a description.
        body = b"\3" + b"XXX\0" * (name == "comment") + tags[name].encode(errors="replace")
        frames += ID3_FRAMES[name] + size(body) + b"\0\0" + body
    return frames and b"ID3\4\0\0" + size(frames) + frames


def move_into_flac(file: RawIOBase, blocks: bytes) -> None:
    """The file is `blocks` and then a whole FLAC stream; this makes it one stream with them."""
    # A stream may have only one block of comments, so the encoder's own becomes padding.
    for at, kind, size in _flac_blocks(file, len(blocks) + _FLAC_HEAD_BYTES):
        if kind & ~_IS_LAST == _COMMENTS:
            padding = bytes([kind & _IS_LAST | _PADDING]) + size.to_bytes(3) + bytes(size)
            os.pwrite(file.fileno(), padding, at)
    os.pwrite(file.fileno(), _read_at(file, len(blocks), _FLAC_HEAD_BYTES) + blocks, 0)


def _flac_blocks(file: RawIOBase, at: int) -> Iterator[tuple[int, int, int]]:
    """The offset, the first byte and the body's size of each block from `at` on."""
    kind = 0
    while not kind & _IS_LAST and len(header := _read_at(file, at, 4)) == 4:
        kind, size = header[0], int.from_bytes(header[1:])
        yield at, kind, size
        at += 4 + size


def _read_at(file: RawIOBase, offset: int, size: int) -> bytes:
    """Without moving the position, which a decoder shares."""
    return os.pread(file.fileno(), size, offset)
