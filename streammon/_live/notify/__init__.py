"""Tells people of alarms by mail, phone, chat or webhook."""
