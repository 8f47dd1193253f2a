"""Looks for what would make a finding an artefact. No check stops a run or changes a number. Begin at table.py."""
