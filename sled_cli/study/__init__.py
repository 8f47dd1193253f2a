"""From the user's files to a validated Study. loader.py has the steps in order, and stages/order.py the later ones."""
