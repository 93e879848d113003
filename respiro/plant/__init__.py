"""Plants: influent, tanks, settlers, schedules, the ditch, worms, the filter and calibration."""
