"""sLED (Zhu, Lei, Devlin and Roeder 2017). plain.py states the statistic in a page."""
