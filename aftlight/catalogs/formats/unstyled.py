"""A copy of an xlsx workbook with its values alone. The parts are cut as text, as their XML may be bad."""

import html
import io
import re
import zipfile
import zlib
from xml.sax.saxutils import quoteattr

_STYLES = "xl/styles.xml"
_NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_NOT_NEEDED = ("docProps/", "xl/theme/", "xl/media/", "xl/drawings/", _STYLES)
_STYLE_THAT_IS_NO_NUMBER = re.compile(rb' s="(?!\d+")[^"<>]*"')
_ATTRIBUTE = re.compile(r"""\s(\w+)=(?:"([^"]*)"|'([^']*)')""")


def _tags(text: str, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf"""<(?:\w+:)?{name}\b(?:"[^"<]*"|[^<>"])*+>""", text)
    return [{key: html.unescape(one or other) for key, one, other in _ATTRIBUTE.findall(tag)} for tag in tags]


def _number_formats_only(styles: str) -> str:
    """These are kept, because nothing else tells a date from a number."""
    start = re.search(r"<(\w+:)?cellXfs\b", styles)
    cell_styles = styles[start.end() :] if start else ""
    numbers = [each.get("numFmtId", "") for each in _tags(cell_styles.partition("cellXfs>")[0], "xf")]
    uses = "".join(f'<xf numFmtId="{each if re.fullmatch("[0-9]{1,4}", each) else 0}"/>' for each in numbers)
    formats = "".join(
        f'<numFmt numFmtId="{each["numFmtId"]}" formatCode={quoteattr(each["formatCode"])}/>'
        for each in _tags(styles[: start.start()] if start else "", "numFmt")
        if re.fullmatch("[0-9]{1,4}", each.get("numFmtId", "")) and "formatCode" in each
    )
    return (
        f'<styleSheet xmlns="{_NAMESPACE}"><numFmts>{formats}</numFmts><cellXfs>{uses}</cellXfs></styleSheet>'
    )


def _without(part: bytes, name: bytes) -> bytes:
    """Leave out each element of this name that has any content."""
    first, *others = re.split(rb"<(?:\w+:)?%b(?: [^<>]*)?(?<!/)>" % name, part)
    end = re.compile(rb"</(?:\w+:)?%b>" % name)
    return first + b"".join(end.split(each, maxsplit=1)[-1] for each in others)


def _cells_only(sheet: bytes) -> bytes:
    root = re.search(rb"<((?:\w+:)?)worksheet\b[^<>]*>", sheet)
    if not root:
        return sheet
    start = sheet.find(b"<%bsheetData>" % root[1])
    end = sheet.rfind(b"</%bsheetData>" % root[1])
    if start < 0 or end < 0:
        return sheet
    cells = _STYLE_THAT_IS_NO_NUMBER.sub(b"", _without(sheet[start:end], b"rPr"))
    return sheet[: root.end()] + cells + b"</%bsheetData></%bworksheet>" % (root[1], root[1])


def _plain_part(name: str, part: bytes) -> bytes:
    if name.startswith("xl/worksheets/"):
        return _cells_only(part)
    if name == "xl/workbook.xml":
        return _without(_without(part, b"bookViews"), b"definedNames")
    return _without(part, b"rPr")


def without_styles(data: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    try:
        styles = archive.read(_STYLES).decode(errors="replace")
    except (KeyError, zipfile.BadZipFile, zlib.error):
        styles = ""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as plain:
        for name in dict.fromkeys(archive.namelist()):
            if not name.startswith(_NOT_NEEDED):
                plain.writestr(name, _plain_part(name, archive.read(name)))
        plain.writestr(_STYLES, _number_formats_only(styles))
    return copy.getvalue()
