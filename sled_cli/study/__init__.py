"""Tables to a validated Study: ids, groups, cleaning, design, modules."""
