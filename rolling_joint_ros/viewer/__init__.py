"""`rolling-joint view`: a mechanism in the browser, on viser."""
