# Withhold by offering at a higher price.
withholding: economic
