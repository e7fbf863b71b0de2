"""Many runs of one scenario: what-if variants and random delays."""
