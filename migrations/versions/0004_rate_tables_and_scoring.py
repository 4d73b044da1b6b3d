"""Rate tables, and forecasts' values for scoring"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "rate_tables",
        sa.Column("sequence_id", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("document", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["sequence_id"],
            ["sequences.id"],
            name=op.f("fk_rate_tables_sequence_id"),
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.PrimaryKeyConstraint("sequence_id", "revision", name=op.f("pk_rate_tables")),
    )
    op.add_column("forecasts", sa.Column("scoring", postgresql.JSONB(none_as_null=True)))
    names = ("p_nestore", "p_calibrated", "p_rates", "light", "late", "withdrawn")
    pairs = ", ".join(f"'{name}', document->'{name}'" for name in names)
    op.execute("ALTER TABLE forecasts DISABLE TRIGGER immutable")
    op.execute(f"UPDATE forecasts SET scoring = jsonb_build_object({pairs})")
    op.execute("ALTER TABLE forecasts ENABLE TRIGGER immutable")
    op.alter_column("forecasts", "scoring", nullable=False)
    op.execute(
        "CREATE TRIGGER immutable BEFORE UPDATE OR DELETE ON rate_tables EXECUTE FUNCTION refuse_change()"
    )
