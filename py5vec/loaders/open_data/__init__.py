"""Public strain, from the server of the Gravitational Wave Open Science Center (GWOSC)."""
