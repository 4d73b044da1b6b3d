"""Drills, and the deliveries that belong to them"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.create_table(
        "drills",
        sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True),
        sa.Column("region_id", sa.Text(), sa.ForeignKey("regions.id"), nullable=False),
        sa.Column("magnitude", sa.Double(), nullable=False),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("light", sa.Text(), nullable=False),
        sa.Column("started_by", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("audience", JSONB(), nullable=False),
    )
    drill = sa.ForeignKey("drills.id", ondelete="CASCADE")
    op.add_column("deliveries", sa.Column("drill_id", sa.BigInteger(), drill))
    op.create_index(op.f("ix_deliveries_drill_id"), "deliveries", ["drill_id"])
