"""One .splc stream: encoding, decoding, reading parts, verifying and recovery.

Its modules are imported one by one, so that a command loads no more than it needs.
"""
