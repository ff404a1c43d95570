"""What goes over MQTT, and its translation to and from the core: topics, payloads and time."""
