"""The KMP and the two methods that adapt it. Nothing here knows of robots."""
