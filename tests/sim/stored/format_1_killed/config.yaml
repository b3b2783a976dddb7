scenario: five_markets
input: conf/systems/five_markets
grid: null
out: run
resume: null
overwrite: false
days: 4
start: '2024-04-01'
timezone: null
period_minutes: null
seed: 0
strategic:
- acme
self_schedule: []
compare: true
owners: {}
units: {}
reading:
  fill_gaps: none
  longest_gap_h: 24.0
  decimal: auto
  date_order: auto
  encoding: null
markets:
  price_cap: 500.0
  price_floor: -500.0
  timetable:
    day_ahead: 12.0
    reserve: 12.0
    carbon: 8.0
    gas: 16.0
    certificate: 18.0
  reserve:
    load_share: 0.0
    renewable_share: 0.0
    series: true
    within_ramps: false
    backing_hours: 1.0
  balancing:
    enabled: true
    activation: headroom
    offers: fresh
  day_ahead:
    commitment: false
    pricing: fixed
    uplift: make_whole
    mip_gap: null
    time_limit_s: 300.0
    stochastic: false
  gas:
    price_cap: 600.0
  carbon:
    price: 25.0
    cap_t_per_day: 12500.0
    free_t_per_mwh: 0.2
    floor: 5.0
    penalty: 100.0
    period_days: 3
  certificates:
    share: 0.1
    penalty: 25.0
    expiry_days: 2
  remedies:
    must_offer: false
    offer_cap: null
    forward_share: 0.0
strategy:
  method: auto
  beliefs: yesterday
  equilibrium_rounds: 20
  equilibrium_tolerance: 0.001
  damping: null
  withholding: physical
  lookahead_hours: 24.0
  in_balancing: null
  scenarios: 0
  scenario_samples: 200
  scenario_reduction: forward
  charge_limits: null
  risk_weight: 0.0
  risk_tail: 0.05
  max_markup: 2.0
  markup_on: energy
  clearings: null
  gap_penalty: 10.0
  kkt_step_mw: 1.0
investment:
  merchant: false
  operator: true
  study: false
  interval_days: 1
  lead_days: 1
  characteristic_days: 3
  buses:
  - D
  capital_cost_per_kwh: 1.0
  lifetime_years: 10.0
  interest_rate: 0.05
  operator_interest_rate: null
  operator_budget: 50000.0
  required_return: 1.0
  duration_hours: 4.0
  efficiency: 0.9
  reserve_rule: deliverable
  method: auto
solver:
  time_limit_s: 60.0
  mip_gap: 0.0001
weather:
  extend: true
  variation:
    load: 0.025
    wind: 0.3
    solar: 0.25
  error:
    load: 0.01
    wind: 0.15
    solar: 0.1
  hourly_correlation: 0.9
  unit_correlation: 0.6
plugins:
  policies: {}
  markets: []
