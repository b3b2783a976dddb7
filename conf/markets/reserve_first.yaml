# Reserve clears before day-ahead energy.
timetable:
  reserve: 9
  day_ahead: 12
