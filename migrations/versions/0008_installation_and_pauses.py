"""The installation's own name and address, and subscribers that have asked for a pause"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "installation",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("url", sa.Text(), nullable=False),
    )
    op.execute(
        "INSERT INTO installation VALUES (left(md5(random()::text || clock_timestamp()::text), 12), '')"
    )
    op.add_column("subscriptions", sa.Column("paused_until", sa.DateTime(timezone=True)))
