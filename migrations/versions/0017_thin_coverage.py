"""The spans that were read from less complete fallbacks"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("regions", sa.Column("thin_coverage", JSONB(), server_default="[]", nullable=False))
