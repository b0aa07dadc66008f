"""What a relay has paid."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "payments",
        sa.Column("signature", sa.Text, primary_key=True),
        sa.Column("person", sa.Text, nullable=False),
        sa.Column("time", sa.Integer, nullable=False),
        sa.Column("gwei", sa.Integer, nullable=False),
    )
    op.create_index("payments_by_time", "payments", ["time"])
