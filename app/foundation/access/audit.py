"""The audit log. An entry is written in the transaction that it describes."""

from dataclasses import dataclass

from pydantic_core import to_jsonable_python
from sqlalchemy.orm import Session

from app.foundation.db.admin_tables import AuditRow


@dataclass(frozen=True)
class Actor:
    """Someone who is changing something, and their transaction."""

    session: Session
    name: str

    def record(self, action: str, subject: object, **details: object) -> None:
        """Details must hold no secret."""
        as_json = to_jsonable_python(details)
        self.session.add(AuditRow(actor=self.name, action=action, subject=str(subject), details=as_json))
