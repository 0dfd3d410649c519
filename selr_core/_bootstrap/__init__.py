"""The bootstrap schemes, and the choice among them."""
