"""Which encoding a text file is in."""

import codecs
import re

from tralfm_core.ingest.values.vocabulary import CHINESE_PLATE, names_a_role

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 64 * 1024

STRAY_BYTES = "tralfm-stray-bytes"
"""An error handler for a file that was edited in an older program: its odd bytes are read as Windows-1252."""


def _read_stray(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.start + 1].decode("cp1252", "backslashreplace"), error.start + 1


codecs.register_error(STRAY_BYTES, _read_stray)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:4096:2], start[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.4 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def guess_encoding(block: bytes) -> str | None:
    """UTF-8, GB18030 or Windows-1252. None for plain ASCII, which says nothing yet.

    General detectors go by the statistics of prose, which a table of plates and times does not have.
    """
    first = None if block.isascii() else re.search(rb"[\x80-\xff]", block)
    if first is None:
        return None
    sample = block[max(first.start() - 1, 0) :][:_SAMPLE_BYTES]
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    as_chinese = codecs.getincrementaldecoder("gb18030")("replace").decode(sample)
    # The 鲁 of a Shandong plate has the very bytes of a ³ in UTF-8.
    if len(re.findall(CHINESE_PLATE, as_chinese)) > len(re.findall(r"[\u4e00-\u9fff]", text)):
        return "gb18030"
    accents = len(re.findall(r"(?<=[A-Za-z])[À-ÿ]", text))  # other encodings hardly ever give one by chance
    if text.count("\ufffd") <= max(0.1 * len(re.findall(r"[^\x00-\x7f]", text)), accents):
        return "utf-8"
    # A Chinese character is two high bytes. An accent is one, or two in the middle of a word, as in "ação".
    runs = set(re.findall(rb"([A-Za-z]?)([\x80-\xff]+)", sample))
    chinese = sum(len(run) >= 4 or (len(run) == 2 and min(run) > 0xA0 and not letter) for letter, run in runs)
    broken = as_chinese.count("\ufffd")
    return "gb18030" if 2 * chinese >= len(runs) and broken <= 0.001 * len(sample) else "cp1252"


def doubt_about(block: bytes, guessed: str) -> str | None:
    """Any bytes make some text in these code pages, so only text that makes sense confirms the guess."""
    text = block[:_SAMPLE_BYTES].decode(guessed, "replace")
    words = [word for word in re.findall(r"\w+", text) if not word.isascii()][:200]
    if guessed == "gb18030":
        sure = any(names_a_role(word) or re.match(CHINESE_PLATE, word) for word in words)
    else:
        sure = guessed == "utf-8" or not re.search(r"[^\x00-\x7f]{3}", text)
    if sure:
        return None
    return (
        f"The text is not UTF-8, and was read as {guessed}. If ids or names look wrong, choose the encoding "
        "(--encoding), or save the file as UTF-8."
    )
