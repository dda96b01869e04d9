"""Seeded faults against real processes while fans trade. docs/recovery.md tells how to run it."""
