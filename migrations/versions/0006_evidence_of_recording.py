"""Evidence that a network was recording, and doubts about a catalogue"""

from datetime import datetime

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0006"
down_revision = "0005"

_NEW_TIMES = {
    "regions": ("heard_through", "quiet_at", "stalls_at", "checked_at", "held_from", "history_from"),
    "feeds": ("updates_through", "history_retry_at", "heard_through"),
    "sequences": ("recheck_at",),
    "events": ("changed_at",),
}


def _time(name: str, *, nullable: bool = False) -> sa.Column[datetime]:
    return sa.Column(name, sa.DateTime(timezone=True), nullable=nullable)


def _region() -> sa.Column[str]:
    return sa.Column("region_id", sa.Text(), sa.ForeignKey("regions.id"), nullable=False)


def upgrade() -> None:
    for table, names in _NEW_TIMES.items():
        for name in names:
            op.add_column(table, _time(name, nullable=True))
    # Set apart, so that millions of stored events need not be written again.
    op.alter_column("events", "changed_at", server_default=sa.func.now())
    op.add_column("regions", sa.Column("stated", JSONB(), server_default="[]", nullable=False))
    op.add_column("regions", sa.Column("delay_seconds", sa.Double(), server_default="0", nullable=False))
    op.add_column("feeds", sa.Column("thorough_at_poll", sa.BigInteger(), server_default="0", nullable=False))
    op.add_column("feeds", sa.Column("delays_seconds", JSONB(), server_default="[]", nullable=False))
    op.add_column(
        "sequences", sa.Column("wants_evidence", sa.Boolean(), server_default="false", nullable=False)
    )
    op.create_index("ix_sequences_region_id_recheck_at", "sequences", ["region_id", "recheck_at"])
    op.create_table(
        "doubts",
        sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True),
        _region(),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("source", "code", "detail", "event_id", "text")
        ),
        *map(_time, ("start", "end", "seen_at")),
        *(sa.Column(name, sa.Double()) for name in ("latitude", "longitude", "magnitude")),
        sa.Column("waived", sa.Boolean(), nullable=False),
    )
    op.create_index("ix_doubts_region_id", "doubts", ["region_id"])
    op.create_table(
        "small_events",
        _region(),
        _time("time"),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("latitude", "longitude")),
        sa.PrimaryKeyConstraint("region_id", "time"),
    )
    op.create_table(
        "event_details",
        _region(),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("event_id", "listed_as")),
        _time("fetched_at"),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("document", JSONB(), nullable=False),
        sa.PrimaryKeyConstraint("region_id", "event_id"),
    )

    op.execute("UPDATE feeds SET updates_through = last_success")
    # A region without feeds has only ever been covered by its sender's word.
    op.execute(
        "UPDATE regions SET stated = coverage FROM region_settings "
        "WHERE version = settings_version AND document -> 'feeds' = '[]'"
    )
    # Every green that is still out is judged on its evidence at the next poll.
    op.execute(
        "UPDATE regions SET checked_at = read_through, recompute_from = least(recompute_from, read_through)"
    )
