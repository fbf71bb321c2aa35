"""One window against its usual weeks."""
