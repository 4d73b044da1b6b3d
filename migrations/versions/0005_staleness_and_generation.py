"""What the API needs to judge staleness and its cache"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("regions", sa.Column("read_through", sa.DateTime(timezone=True), nullable=True))
    op.add_column("regions", sa.Column("fresh_until", sa.DateTime(timezone=True), nullable=True))
    op.add_column("regions", sa.Column("generation", sa.BigInteger(), server_default="0", nullable=False))
    # Stale until the next poll, which is the safe side.
    end = "to_timestamp(0) + (coverage -> -1 ->> 1)::bigint * interval '1 microsecond'"
    op.execute(f"UPDATE regions SET read_through = {end}, fresh_until = {end}")
