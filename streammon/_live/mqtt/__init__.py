"""Connections to brokers, the embedded broker, and Home Assistant discovery."""
