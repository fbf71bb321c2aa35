"""Tables of counts by place and period: their layout, what their numbers are, and what time they cover."""
