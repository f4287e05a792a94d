"""Damaged streams: finding their header, mapping their intact records, and decoding those."""
