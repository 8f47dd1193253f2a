"""From the sheet's columns to what is compared, what is regressed out, and who may trade labels."""
