"""Finds a text file's encoding."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊËÍÎÑÓÔÕÖØÚÜ€£¥¢°®™©´‘’‚“”„–—…•·×½¼¾µ²ªº«»¿¡§\xa0")
_SAMPLE_BYTES = 1 << 16


@dataclass(frozen=True)
class Encoding:
    """`doubt` says what to check, where the file does not prove its encoding."""

    name: str
    doubt: str | None = None


UTF8 = Encoding("utf-8-sig")


def detect(path: Path, code_page: str | None, *, whole: bool) -> Encoding:
    """The encoding by the file's start, or by the `whole` of it. `code_page` serves where it is no Unicode."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        for mark, name in _MARKS.items():
            if start.startswith(mark):
                return Encoding(name)
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4:
            return Encoding("utf-16-be" if even > odd else "utf-16-le")
        decoder, block = codecs.getincrementaldecoder("utf-8")(), start
        while block:
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return _not_utf8(block + file.read(1 << 22), start.startswith(codecs.BOM_UTF8), code_page)
            block = file.read(1 << 22) if whole else b""
    return UTF8


def _not_utf8(block: bytes, marked: bool, code_page: str | None) -> Encoding:
    lines = dict.fromkeys(line for line in block.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd")
    if marked or len(re.findall(r"[^\x00-\x7f]", text)) > 3 * broken:
        return Encoding(UTF8.name, "has bytes that are not UTF-8, which were read as \ufffd. Save it again as UTF-8")
    if code_page:
        return Encoding(code_page)
    name = _code_page(sample)
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(name, errors="replace"))
    return Encoding(
        name,
        f"is not UTF-8 and was read as {name}, which gives {word[0] if word else ''!r}. "
        "If that is wrong, set [input] encoding in retail.toml, or save it as UTF-8",
    )


def _code_page(sample: bytes) -> str:
    """Western European wherever that reads as words; detectors mistake it for its neighbours on short texts."""
    from charset_normalizer import from_bytes

    text = sample.decode("cp1252", errors="replace")
    if set(re.findall(r"[^\x00-\x7f]", text)) <= _WESTERN and not re.search(r"[^\x00-\x7f]{4}", text):
        return "cp1252"
    words = b" ".join(dict.fromkeys(cell for cell in re.split(rb"[,;\t\n]", sample) if not cell.isascii()))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
