# Withhold by offering less, at cost.
withholding: physical
