"""Finding the code page of text that is not Unicode."""

import re
from collections.abc import Iterable

# Where the evidence is even, the earlier one is taken.
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp1251": "Cyrillic",
    "cp932": "Shift-JIS",
    "gb18030": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp949": "Korean",
    "euc_jp": "Japanese EUC",
    "koi8_r": "Cyrillic KOI8",
    "cp866": "Cyrillic DOS",
    "cp1253": "Greek",
    "cp1250": "Central European",
    "cp1254": "Turkish",
    "cp850": "Western DOS",
    "mac_roman": "Mac Roman",
}
_OTHER_ALPHABETS = list(_CODE_PAGES)[1:10]
_SAMPLE_BYTES = 2**16


def guess_encoding(data: bytes, expected: Iterable[str] = ()) -> str:
    """`expected` are names that the text may hold. They are far better evidence than statistics."""
    if _decodes(data, "utf-8"):
        return "utf-8"
    names = [name for name in expected if not name.isascii()][:100]
    found = {page: sum(_holds(data, name, page) for name in names) for page in _CODE_PAGES}
    if found[best := max(found, key=found.__getitem__)] and _decodes(data, best):
        return best
    words = re.findall(rb"[A-Za-z]*+[\x80-\xff][\x40-\x7e\x80-\xff]*+", data[: 16 * _SAMPLE_BYTES])
    sample = b" ".join(dict.fromkeys(words[: _SAMPLE_BYTES // 8]))
    # Accented letters are a minority in their words. In other alphabets nearly every byte is high.
    high, plain = (len(re.findall(kind, sample)) for kind in (rb"[\x80-\xff]", rb"[A-Za-z]"))
    if high <= plain or not re.search(rb"[\x80-\xff].?[\x80-\xff]", sample.replace(b" ", b"  ")):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = [page for page in _OTHER_ALPHABETS if _decodes(data, page) and _is_words(sample, page)]
    matches = list(from_bytes(sample, cp_isolation=pages)) if pages else []
    ranked = sorted(
        (round(match.chaos, 1), -round(match.coherence, 1), pages.index(match.encoding))
        for match in matches
        if match.encoding in pages
    )
    return pages[ranked[0][2]] if ranked else "cp1252"


def encoding_doubt(file: str, encoding: str) -> str:
    return (
        f'{file} is not UTF-8, and its encoding was taken to be "{encoding}" '
        f"({_CODE_PAGES[encoding]}). If names look wrong, save it as UTF-8, or give a table or "
        'vector file the encoding key: "cp1251" is Cyrillic, "cp932" Japanese, "gb18030" Chinese '
        'and "cp949" Korean.'
    )


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _is_words(sample: bytes, encoding: str) -> bool:
    """Any bytes decode in a one-byte code page, but few give words in one alphabet and case."""
    text = sample.decode(encoding, errors="replace")
    if len(text) < len(sample):
        return not re.search("[\uff61-\uff9f]{3}", text)  # Half-width kana are other text misread.
    words = re.findall(r"[^\W\d_]+", text)
    sound = [
        w for w in words if not re.search("[A-Za-z]", w) and (w[1:] == w[1:].lower() or w.isupper())
    ]
    return len("".join(sound)) > 0.7 * len(text.replace(" ", ""))


def _holds(data: bytes, name: str, encoding: str) -> bool:
    try:
        return name.encode(encoding) in data
    except UnicodeError:
        return False
