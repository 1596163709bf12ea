"""Stock keeping under the `continuous` clock."""
