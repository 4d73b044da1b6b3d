"""Uploads in parts, workers' faults, a count of the requests for history, and a quicker key for events"""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("heartbeats", sa.Column("fault", sa.Text()))
    op.add_column("regions", sa.Column("history_asks", sa.BigInteger(), server_default="0", nullable=False))
    op.create_table(
        "upload_parts",
        sa.Column(
            "upload_id", sa.BigInteger(), sa.ForeignKey("uploads.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("number", sa.BigInteger(), primary_key=True),
        sa.Column("content", sa.LargeBinary(), nullable=False),
    )
    op.execute("INSERT INTO upload_parts SELECT id, 0, content FROM uploads")
    op.drop_column("uploads", "content")
    op.drop_constraint("pk_events", "events")
    op.create_primary_key("pk_events", "events", ["id", "region_id"])
