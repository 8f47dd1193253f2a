"""What a finding consists of: its genes, its direction, and the samples that carry it."""
