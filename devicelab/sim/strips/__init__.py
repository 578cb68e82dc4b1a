"""Strip readers, the hand that moves them, and stand-ins for the programs that drive them."""
