# The reference method, from optimality conditions. For small systems.
method: kkt
