"""Fields of shaking, briefings, and subscribers' lists of sites"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("regions", sa.Column("shaking_asks", sa.BigInteger(), server_default="0", nullable=False))
    op.create_table(
        "shaking_fields",
        sa.Column("region_id", sa.Text(), sa.ForeignKey("regions.id"), primary_key=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("settings_version", sa.Text(), nullable=False),
        sa.Column("asks", sa.BigInteger(), nullable=False),
        sa.Column("outlooks", sa.Text(), nullable=False),
        sa.Column("document", JSONB(), nullable=False),
        sa.Column("sources", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "briefings",
        sa.Column("sequence_id", sa.Text(), sa.ForeignKey("sequences.id"), primary_key=True),
        sa.Column("revision", sa.BigInteger(), primary_key=True),
        sa.Column("document", JSONB(), nullable=False),
    )
    subscription = sa.ForeignKey("subscriptions.id", ondelete="CASCADE")
    op.create_table(
        "site_lists",
        sa.Column("subscription_id", sa.BigInteger(), subscription, primary_key=True),
        sa.Column("intensity", sa.Text(), nullable=False),
        sa.Column("chance", sa.Double(), nullable=False),
        sa.Column("sites", JSONB(), nullable=False),
        sa.Column("raised", JSONB(), nullable=False),
        sa.Column("told_at", sa.DateTime(timezone=True)),
        sa.Column("checked", sa.Text()),
    )
