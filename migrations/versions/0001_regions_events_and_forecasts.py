"""Regions, events and forecasts"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column("region_id", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=False),
        sa.Column("magnitude_type", sa.Text(), nullable=False),
        sa.Column("event_type", sa.Text(), nullable=False),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("magnitudes", postgresql.JSONB(none_as_null=True), nullable=True),
        sa.Column("largest_magnitude", sa.Double(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("other_sources", sa.ARRAY(sa.Text()), nullable=True),
        sa.Column("aliases", sa.ARRAY(sa.Text()), nullable=True),
        sa.Column("deleted", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("region_id", "id", name=op.f("pk_events")),
    )
    op.create_index(
        op.f("ix_events_region_id_largest_magnitude"),
        "events",
        ["region_id", "largest_magnitude"],
        unique=False,
        postgresql_where="largest_magnitude >= 3",
    )
    op.create_index(op.f("ix_events_region_id_time"), "events", ["region_id", "time"], unique=False)
    op.create_table(
        "region_settings",
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("document", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("version", name=op.f("pk_region_settings")),
    )
    op.create_table(
        "regions",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("settings_version", sa.Text(), nullable=False),
        sa.Column("active_models", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("file_versions", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("coverage", postgresql.JSONB(), nullable=False),
        sa.Column("recompute_from", sa.DateTime(timezone=True), nullable=True),
        sa.Column("stale", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["settings_version"], ["region_settings.version"], name=op.f("fk_regions_settings_version")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_regions")),
    )
    op.create_table(
        "feeds",
        sa.Column("region_id", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("polls", sa.BigInteger(), nullable=False),
        sa.Column("failures", sa.BigInteger(), nullable=False),
        sa.Column("skipped_rows", sa.BigInteger(), nullable=False),
        sa.Column("last_success", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_error", sa.Text(), nullable=True),
        sa.Column("last_error_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("next_poll_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("sweep_before", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["region_id"], ["regions.id"], name=op.f("fk_feeds_region_id")),
        sa.PrimaryKeyConstraint("region_id", "source", name=op.f("pk_feeds")),
    )
    op.create_table(
        "model_versions",
        sa.Column("region_id", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["region_id"], ["regions.id"], name=op.f("fk_model_versions_region_id")),
        sa.PrimaryKeyConstraint("region_id", "version", name=op.f("pk_model_versions")),
    )
    op.create_table(
        "sequences",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("region_id", sa.Text(), nullable=False),
        sa.Column("mainshock_id", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("magnitude", sa.Double(), nullable=False),
        sa.Column("radius_km", sa.Double(), nullable=False),
        sa.Column("until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("parent_id", sa.Text(), nullable=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("light", sa.Text(), nullable=True),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("models", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["region_id"], ["regions.id"], name=op.f("fk_sequences_region_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sequences")),
    )
    op.create_index(op.f("ix_sequences_region_id_due_at"), "sequences", ["region_id", "due_at"], unique=False)
    op.create_index(
        op.f("ix_sequences_region_id_time_id"), "sequences", ["region_id", "time", "id"], unique=False
    )
    op.create_index(op.f("ix_sequences_region_id_until"), "sequences", ["region_id", "until"], unique=False)
    op.create_index(op.f("ix_sequences_time_id"), "sequences", ["time", "id"], unique=False)
    op.create_table(
        "forecasts",
        sa.Column("sequence_id", sa.Text(), nullable=False),
        sa.Column("interval_hours", sa.Double(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("document", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["sequence_id"],
            ["sequences.id"],
            name=op.f("fk_forecasts_sequence_id"),
            deferrable=True,
            initially="DEFERRED",
        ),
        sa.PrimaryKeyConstraint("sequence_id", "interval_hours", "revision", name=op.f("pk_forecasts")),
    )
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE EXCEPTION 'rows of % are never changed', TG_TABLE_NAME; END $$"
    )
    for table in ("forecasts", "model_versions", "region_settings"):
        op.execute(
            f"CREATE TRIGGER immutable BEFORE UPDATE OR DELETE ON {table} EXECUTE FUNCTION refuse_change()"
        )
