"""Warnings and doubts as codes with values"""

import json

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def _with_cautions(document: str | None) -> str | None:
    """Each warning keeps its text, until the sequence is worked out again."""
    if document is None:
        return None
    sequence = json.loads(document)
    parts = [each.partition(": ") for each in sequence["warnings"]]
    cautions = [
        {"code": code, "reason": None, "values": {"text": text}, "effect": None} for code, _, text in parts
    ]
    return json.dumps({**sequence, "cautions": cautions}, ensure_ascii=False, separators=(",", ":"))


def upgrade() -> None:
    op.alter_column("doubts", "detail", new_column_name="caution")
    op.execute(
        "ALTER TABLE doubts ALTER caution TYPE jsonb "
        "USING jsonb_build_object('code', code, 'values', jsonb_build_object('text', caution))"
    )
    connection = op.get_bind()
    rewrite = sa.text("UPDATE sequences SET document = :document, draft = :draft WHERE id = :id")
    for name, document, draft in connection.execute(
        sa.text("SELECT id, document, draft FROM sequences")
    ).all():
        connection.execute(
            rewrite, {"id": name, "document": _with_cautions(document), "draft": _with_cautions(draft)}
        )
    # Only open sequences are worked out again. Today's rules would add new ones to past years.
    op.execute("UPDATE regions SET recompute_from = least(recompute_from, read_through)")
