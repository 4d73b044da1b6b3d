"""What tells this installation from others, and where its pages are."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.foundation.db.admin_tables import InstallationRow
from app.foundation.running.service import Service


def installation(session: Session) -> InstallationRow:
    return session.scalars(select(InstallationRow)).one()


def note_address(service: Service, listening_at: str) -> None:
    """Alerts are made where there is no request to take an address from."""
    with service.transaction() as session:
        installation(session).url = (service.settings.public_url or listening_at).rstrip("/")
