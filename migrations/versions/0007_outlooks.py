"""Outlooks, their latest map and their scores"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0007"
down_revision = "0006"


def _sequence() -> sa.Column[str]:
    return sa.Column("sequence_id", sa.Text(), sa.ForeignKey("sequences.id"), primary_key=True)


def upgrade() -> None:
    op.add_column("sequences", sa.Column("outlook", JSONB()))
    op.add_column(
        "sequences", sa.Column("outlook_outdated", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column("sequences", sa.Column("outlook_basis", sa.Text()))
    op.add_column("sequences", sa.Column("outlook_due_at", sa.DateTime(timezone=True)))
    op.add_column("sequences", sa.Column("without_outlook", sa.Text()))
    op.create_index("ix_sequences_outlook_due_at", "sequences", ["outlook_due_at"])
    op.create_table(
        "outlooks",
        _sequence(),
        sa.Column("revision", sa.BigInteger(), primary_key=True),
        sa.Column("as_of", sa.DateTime(timezone=True), nullable=False),
        sa.Column("week_strong", sa.Double(), nullable=False),
        sa.Column("announced", sa.Boolean(), nullable=False),
        sa.Column("kept", sa.Boolean(), nullable=False),
        sa.Column("document", JSONB(), nullable=False),
    )
    op.execute(
        "CREATE TRIGGER outlooks_are_records BEFORE UPDATE ON outlooks FOR EACH ROW "
        "EXECUTE FUNCTION refuse_change()"
    )
    op.execute(
        "CREATE TRIGGER kept_outlooks_stay BEFORE DELETE ON outlooks FOR EACH ROW WHEN (OLD.kept) "
        "EXECUTE FUNCTION refuse_change()"
    )
    op.create_table(
        "latest_outlooks",
        _sequence(),
        sa.Column("areas", JSONB(), nullable=False),
        sa.Column("usgs_form", JSONB(), nullable=False),
        sa.Column("strong_ids", sa.ARRAY(sa.Text()), nullable=False),
    )
    op.create_table(
        "outlook_scores",
        _sequence(),
        sa.Column("revision", sa.BigInteger(), primary_key=True),
        sa.Column("due_at", sa.DateTime(timezone=True)),
        sa.Column("document", JSONB(), nullable=False),
    )
    op.create_index("ix_outlook_scores_due_at", "outlook_scores", ["due_at"])
    # Every open sequence is worked out again at the next poll, which makes its first outlook due.
    op.execute("UPDATE regions SET recompute_from = least(recompute_from, read_through)")
