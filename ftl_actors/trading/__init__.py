"""Orders and accounts, as both HTTP and the socket use them."""
