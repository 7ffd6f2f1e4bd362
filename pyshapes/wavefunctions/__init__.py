"""Wave functions of every kind, and the `Wave` through which the analyses call them."""
