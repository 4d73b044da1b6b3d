"""Sequences beyond the method, their leads and their faults"""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.alter_column("sequences", "without_outlook", new_column_name="draft")
    for name in ("lead_id", "beyond_method", "fault", "outlook_fault"):
        op.add_column("sequences", sa.Column(name, sa.Text()))
    op.create_index("ix_sequences_lead_id", "sequences", ["lead_id"])
    op.create_index("ix_sequences_fault", "sequences", ["fault"])
    # The next poll gives each open sequence its headline, and opens those that the earlier rule left out.
    op.execute("UPDATE regions SET recompute_from = least(recompute_from, read_through)")
