"""The papers' methods, which write out the auction's optimality conditions."""
