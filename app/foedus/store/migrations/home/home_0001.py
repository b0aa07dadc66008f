"""Federations, names, pseudonyms' secrets, sealed values, settings, networks and the outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "federations",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("rpc", sa.Text, nullable=False),
        sa.Column("chain_id", sa.Integer, nullable=False),
        sa.Column("genesis", sa.Text, nullable=False),
        sa.Column("block", sa.Integer, nullable=False),
        sa.Column("contracts", sa.JSON, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("is_demo", sa.Boolean, nullable=False),
        sa.Column("turn", sa.Integer, nullable=False),
    )
    op.create_table(
        "names",
        sa.Column("federation", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("folded", sa.Text, nullable=False),
        sa.Column("email", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "pseudonym_secrets",
        sa.Column("federation", sa.Text, primary_key=True),
        sa.Column("org", sa.Text, primary_key=True),
        sa.Column("tag", sa.Text, primary_key=True),
        sa.Column("holder", sa.Text, primary_key=True),
        sa.Column("wrapped", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "sealed_values",
        sa.Column("federation", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("seal", sa.LargeBinary, primary_key=True),
        sa.Column("salt", sa.LargeBinary, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "held_statements",
        sa.Column("federation", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("provider", sa.Integer, primary_key=True),
        sa.Column("test", sa.LargeBinary, primary_key=True),
        sa.Column("signed", sa.JSON, nullable=False),
    )
    op.create_table(
        "private_results",
        sa.Column("federation", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
    )
    op.create_table(
        "settings",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
    )
    op.create_table(
        "networks",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("urls", sa.JSON, nullable=False),
        sa.Column("confirmations", sa.Integer, nullable=False),
        sa.Column("header", sa.Text, nullable=False),
        sa.Column("secret_file", sa.Text, nullable=False),
        sa.Column("secret_to_fallbacks", sa.Boolean, nullable=False),
        sa.Column("always_tips", sa.Boolean, nullable=False),
        sa.Column("chain_id", sa.Integer, nullable=False),
        sa.Column("genesis", sa.Text, nullable=False),
        sa.Column("secret_id", sa.Text, nullable=False),
    )
    op.create_index("networks_by_identity", "networks", ["chain_id", "genesis"], unique=True)
    op.create_table(
        "outbox",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("network", sa.Text, nullable=False),
        sa.Column("sender", sa.Text, nullable=False),
        sa.Column("nonce", sa.Integer, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("tag", sa.Text, nullable=False),
        sa.Column("signed_at", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("changed_at", sa.Integer, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("cancelling", sa.Boolean, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("block", sa.Integer),
        sa.Column("block_hash", sa.Text),
        sa.Column("is_final", sa.Boolean, nullable=False),
        sa.Column("is_noticed", sa.Boolean, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("outbox_by_sender", "outbox", ["network", "sender", "nonce"])
    op.create_index("outbox_by_finality", "outbox", ["network", "is_final", "block"])
    op.create_index("outbox_by_state", "outbox", ["network", "state"])
    op.create_index("outbox_by_tag", "outbox", ["tag"])
    op.create_table(
        "attempts",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("change", sa.Integer, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("raw", sa.LargeBinary, nullable=False),
        sa.Column("cancels", sa.Boolean, nullable=False),
    )
    op.create_index("attempts_by_change", "attempts", ["change"])
