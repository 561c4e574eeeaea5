"""The card's end of the connection to vpcd, the virtual reader driver."""
