"""From a statistic to a p-value: the relabellings, the allowance for preparation, and the corrections."""
