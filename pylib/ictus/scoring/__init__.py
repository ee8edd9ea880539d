"""The field's metrics, curves and intervals."""
