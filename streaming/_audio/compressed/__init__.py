"""All that is not PCM in one of our own containers. FFmpeg decodes it, but for tidy FLAC and a few rare forms."""
