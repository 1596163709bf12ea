"""Stock keeping under the `periods` clock."""
