"""Keeping an uploaded file in the database, and getting it back."""

from functools import partial
from typing import IO, Any

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.foundation.db.admin_tables import UploadPartRow, UploadRow
from app.foundation.errors import NotFoundError

_PART_BYTES = 2 * 2**20


def store_upload(session: Session, region_id: str, file: IO[bytes], options: dict[str, Any]) -> int:
    session.add(row := UploadRow(region_id=region_id, options=options))
    session.flush()
    file.seek(0)
    for number, part in enumerate(iter(partial(file.read, _PART_BYTES), b"")):
        session.execute(insert(UploadPartRow), {"upload_id": row.id, "number": number, "content": part})
    return row.id


def upload_row(session: Session, region_id: str, upload_id: int) -> UploadRow:
    row = session.get(UploadRow, upload_id)
    if row is None or row.region_id != region_id:
        raise NotFoundError(f"region {region_id} has no uploaded catalogue {upload_id}")
    return row


def copy_upload(session: Session, row: UploadRow, file: IO[bytes]) -> None:
    parts = select(UploadPartRow.content).filter_by(upload_id=row.id).order_by(UploadPartRow.number)
    file.writelines(session.scalars(parts.execution_options(yield_per=1)))
