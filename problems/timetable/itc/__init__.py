"""Curriculum-based course timetabling: track 3 of the International Timetabling Competition 2007."""
