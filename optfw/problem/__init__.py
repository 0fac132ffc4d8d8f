"""What a design problem is: variables, expressions, encoding and the registry."""
