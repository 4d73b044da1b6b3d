"""Lights that wait for approval, the desk's subscriptions and sessions, and paused or archived regions"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("sequences", sa.Column("held", JSONB()))
    op.add_column("sequences", sa.Column("held_since", sa.DateTime(timezone=True)))
    op.add_column("subscriptions", sa.Column("desk", sa.Boolean(), server_default="false", nullable=False))
    op.add_column("subscriptions", sa.Column("language", sa.Text()))
    op.add_column("regions", sa.Column("status", sa.Text(), server_default="active", nullable=False))
    op.create_table(
        "desk_sessions",
        sa.Column("sha256", sa.Text(), primary_key=True),
        sa.Column("key_id", sa.Text(), sa.ForeignKey("api_keys.id"), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
    )
