# Reserve and day-ahead energy clear together.
timetable:
  day_ahead: 12
  reserve: 12
