"""The parts of a scan: which windows, where they run, and what is kept of them."""
