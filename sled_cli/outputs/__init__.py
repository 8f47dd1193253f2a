"""Tables, run.json, figures and the report."""
