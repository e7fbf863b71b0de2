"""What a user asks for, each as a short function over the solver."""
