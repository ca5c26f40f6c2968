"""The methods that solve the market's problem. `registry` names them."""
