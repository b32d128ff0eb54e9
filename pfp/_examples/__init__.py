"""Built-in pairs with known answers."""
