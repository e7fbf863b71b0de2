"""The Lagrangian relaxation of timetabling: prices on capacity, and the bound on profit that follows from them."""
