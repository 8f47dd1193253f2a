# The design of the atlases that `sled simulate --cells-per-donor` writes. See docs/cells-tutorial.md.
group-column: condition
case: case
control: control
subject: donor
by: cell_type
cells: within
