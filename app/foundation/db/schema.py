"""Every table, for Alembic to compare with the database."""

from app.foundation.db import (
    admin_tables,
    alert_tables,
    evidence_tables,
    outlook_tables,
    shaking_tables,
    tables,
)

__all__ = ["admin_tables", "alert_tables", "evidence_tables", "metadata", "outlook_tables", "shaking_tables"]
metadata = tables.Base.metadata
