"""Writes audio files: WAV and headerless samples by itself, and the rest through soundfile."""
