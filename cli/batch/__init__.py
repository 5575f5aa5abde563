"""Searches that are stopped and continued, split into shards, or spread over a cluster."""
