"""Whether bytes that name no encoding can only be Windows-1252."""

import re

# Windows-1252 has ð, þ and ý where the Turkish code page has other letters, so those prove nothing.
_LETTERS = re.compile("(?=.*[a-z])[a-zà-ïñ-öø-üÿßœšž]+", re.IGNORECASE)
_WORDS_OF_ONE_LETTER = "àáåèéíóôøÀÈÉÅ"
_SIGNS = "°ºª–—’\u2018“”„«»±×·•…€£§©®™²³½µ¿¡\xb4\xa0"
_WORD = re.compile(rf"[^\x00-@\[-`{{-\x7f{_SIGNS}]+")
# In Polish and in UTF-8, the bytes of these signs are parts of words.
_SIGN_IN_A_WORD = re.compile(r"[£³][a-zó]|[a-z][±¿¡©®§ºª][a-z]|[ÂÃ][\xa0-\xbf]")
_DOUBLE_BYTE_CODE_PAGES = ("cp932", "gb18030", "cp950", "cp949")


def is_plainly_western(text: str) -> bool:
    """Of text that was read as Windows-1252. In another code page, words come out as runs of signs."""
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    if not all(map(_is_western_word, words)) or _SIGN_IN_A_WORD.search(text):
        return False
    data = text.encode("cp1252", errors="replace")
    return not any(_has_whole_words(data, code_page) for code_page in _DOUBLE_BYTE_CODE_PAGES)


def _is_western_word(word: str) -> bool:
    if len(word) == 1:
        return word in _WORDS_OF_ONE_LETTER
    return _LETTERS.fullmatch(word) is not None and not re.search(r"[^\x00-\x7f]{3}", word)


def _has_whole_words(data: bytes, code_page: str) -> bool:
    """Half of an East Asian character may be a Latin letter, so that its words can look Western."""
    try:
        text = data.decode(code_page)
    except UnicodeDecodeError:
        return False
    return re.search(r"(?<![^\W\d_])[\u3040-\ud7a3]{2,}(?![^\W\d_])", text) is not None
