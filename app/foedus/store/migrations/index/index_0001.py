"""Events, and the people, resources and tokens that they add up to."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "cursor",
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("time", sa.Integer, nullable=False),
        sa.Column("checked_at", sa.Integer, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("place", sa.Integer, primary_key=True),
        sa.Column("block_hash", sa.Text, nullable=False),
        sa.Column("transaction", sa.Text, nullable=False),
        sa.Column("time", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("org", sa.Integer),
        sa.Column("person", sa.Text),
        sa.Column("service", sa.Integer),
        sa.Column("resource", sa.Integer),
        sa.Column("token", sa.Integer),
        sa.Column("proposal", sa.Integer),
        sa.Column("allowed", sa.Boolean),
        sa.Column("request", sa.Integer),
        sa.Column("run", sa.Integer),
        sa.Column("args", sa.JSON, nullable=False),
    )
    for column in ("time", "name", "actor"):
        op.create_index(f"events_by_{column}", "events", [column])
    for column in ("org", "person", "service", "token", "proposal", "allowed", "request", "run"):
        op.create_index(
            f"events_by_{column}", "events", [column], sqlite_where=sa.text(f"{column} IS NOT NULL")
        )
    op.create_table(
        "people",
        sa.Column("number", sa.Text, primary_key=True),
        sa.Column("org", sa.Integer, nullable=False),
        sa.Column("reference", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("key", sa.Text),
        sa.Column("last_day", sa.Integer, nullable=False),
        sa.Column("attribute_days", sa.JSON, nullable=False),
        sa.Column("record", sa.LargeBinary, nullable=False),
        sa.Column("words", sa.Text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("changed_at", sa.Integer, nullable=False),
        sa.Column("invitation_deadline", sa.Integer),
        sa.Column("touched_at", sa.Integer, nullable=False),
    )
    op.create_index("people_by_reference", "people", ["reference"])
    op.create_index("people_by_key", "people", ["key"])
    op.create_table(
        "barred_keys",
        sa.Column("org", sa.Integer, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("place", sa.Integer, nullable=False),
    )
    op.create_table(
        "resources",
        sa.Column("service", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("record", sa.LargeBinary, nullable=False),
        sa.Column("present", sa.Boolean, nullable=False),
        sa.Column("changed_at", sa.Integer, nullable=False),
        sa.Column("touched_at", sa.Integer, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("person", sa.Text, nullable=False),
        sa.Column("holder", sa.Text, nullable=False),
        sa.Column("service", sa.Integer, nullable=False),
        sa.Column("action", sa.LargeBinary, nullable=False),
        sa.Column("resource", sa.Integer, nullable=False),
        sa.Column("issued_at", sa.Integer, nullable=False),
        sa.Column("expires_at", sa.Integer, nullable=False),
        sa.Column("parent", sa.Integer),
        sa.Column("delegable", sa.Boolean, nullable=False),
        sa.Column("revoked", sa.Boolean, nullable=False),
        sa.Column("judged_at", sa.Integer, nullable=False),
        sa.Column("judged_by_policy", sa.Boolean, nullable=False),
        sa.Column("touched_at", sa.Integer, nullable=False),
    )
    for column in ("person", "holder", "service", "parent"):
        op.create_index(f"tokens_by_{column}", "tokens", [column])
