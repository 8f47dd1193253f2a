"""Tables, run.json, figures and the report."""

import logging

# Matplotlib logs, on import, that it uses a temporary folder when the home folder is read-only.
logging.getLogger("matplotlib").setLevel(logging.ERROR)
