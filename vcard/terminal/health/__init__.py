"""What connectors and administration services do with the health cards."""
