"""All that is not PCM in one of our own containers. FFmpeg decodes it, but for a few forms that libsndfile does."""
