# @package _global_
# A week on the PJM 5-bus grid with wind, sun and a strategic battery.
scenario: pjm5
input: ${builtin:pjm5}
days: 7
strategic: [acme]
weather:
  extend: true
  variation: {load: 0.025, wind: 0.3, solar: 0.25}
  error: {load: 0.01, wind: 0.15, solar: 0.1}
