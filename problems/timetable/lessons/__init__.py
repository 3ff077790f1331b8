"""A school's timetable: classes have so many lessons a week, in a subject and with a teacher."""
