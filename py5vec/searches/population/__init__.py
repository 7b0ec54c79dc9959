"""What many pulsars say together."""
