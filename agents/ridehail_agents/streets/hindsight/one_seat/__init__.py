"""What one seat allows: prices on time and on vehicles, the bound that they prove, and a plan from them."""
