"""Tables of cases and logs of measurements: from spreadsheets, ROS's exports and bags."""
