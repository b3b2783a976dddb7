# Reserve clears after day-ahead energy.
timetable:
  day_ahead: 12
  reserve: 15
