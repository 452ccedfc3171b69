"""Files, folders and archives, and how much of them is taken. Nothing here knows what they hold."""
