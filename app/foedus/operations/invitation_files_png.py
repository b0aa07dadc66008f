"""Enough of PNG to find a QR code in one, for the command line, which has no Qt to read it."""

import struct
import zlib
from dataclasses import dataclass

SIGNATURE = b"\x89PNG\r\n\x1a\n"
MAX_PIXELS = 16_000_000
_GREY, _COLOUR, _PALETTE, _GREY_ALPHA, _COLOUR_ALPHA = 0, 2, 3, 4, 6
_CHANNELS = {_GREY: 1, _COLOUR: 3, _PALETTE: 1, _GREY_ALPHA: 2, _COLOUR_ALPHA: 4}


@dataclass(frozen=True)
class Greys:
    """A picture with one byte for each pixel, row after row."""

    width: int
    height: int
    pixels: bytes


def read_png(content: bytes) -> Greys | None:
    """None for a file that is damaged, interlaced, too large or no PNG."""
    try:
        return _decoded(_chunks(content)) if content.startswith(SIGNATURE) else None
    except (struct.error, zlib.error, LookupError):
        return None


def _chunks(content: bytes) -> dict[bytes, bytearray]:
    chunks: dict[bytes, bytearray] = {}
    at = len(SIGNATURE)
    while at < len(content) and b"IEND" not in chunks:
        length, kind = struct.unpack_from(">I4s", content, at)
        chunks.setdefault(kind, bytearray()).extend(content[at + 8 : at + 8 + length])
        at += length + 12
    return chunks


def _decoded(chunks: dict[bytes, bytearray]) -> Greys | None:
    width, height, depth, kind, _, _, interlaced = struct.unpack(">IIBBBBB", chunks[b"IHDR"])
    bits = depth * _CHANNELS[kind]
    depths = (1, 2, 4, 8, 16) if _CHANNELS[kind] == 1 else (8, 16)
    if interlaced or depth not in depths or not 0 < width * height <= MAX_PIXELS:
        return None
    step, stride = max(1, bits // 8), (width * bits + 7) // 8 + 1
    data = zlib.decompressobj().decompress(chunks[b"IDAT"], stride * height)
    if len(data) < stride * height:
        return None

    # Filters never mix channels, and in a black and white code any one channel tells all.
    levels = 2 ** min(depth, 8)
    shades = chunks[b"PLTE"][::3] if kind == _PALETTE else range(0, 256, 255 // (levels - 1))
    table = bytes(shades)[:256].ljust(256, b"\0")
    pixels, above = bytearray(), bytearray((stride - 1) // step)
    for start in range(0, len(data), stride):
        above = _unfiltered(data[start], bytearray(data[start + 1 : start + stride : step]), above)
        shifts = range(8 - min(depth, 8), -1, -depth)
        samples = above if depth >= 8 else bytes((b >> s) % levels for b in above for s in shifts)
        pixels += samples[:width].translate(table)
    return Greys(width, height, bytes(pixels))


def _unfiltered(method: int, row: bytearray, above: bytearray) -> bytearray:
    left = corner = 0
    for at, up in enumerate(above if method else b""):
        if method == 4:
            to_left, to_up, to_corner = (
                abs(up - corner),
                abs(left - corner),
                abs(left + up - 2 * corner),
            )
            nearer = up if to_up <= to_corner else corner
            guess = left if to_left <= to_up and to_left <= to_corner else nearer
        else:
            guess = (left, up, (left + up) // 2)[method - 1]
        row[at] = left = (row[at] + guess) % 256
        corner = up
    return row
