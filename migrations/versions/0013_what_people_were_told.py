"""The subject of each delivery, and what it told a person"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("deliveries", sa.Column("subject", sa.Text()))
    op.add_column("deliveries", sa.Column("said", postgresql.JSONB()))
    op.execute("UPDATE deliveries d SET subject = c.subject FROM changes c WHERE c.message_id = d.message_id")
    op.create_index("ix_deliveries_subject_subscription_id", "deliveries", ["subject", "subscription_id"])
