"""Seeding, extension, exact alignment and the pipelines that join them."""
