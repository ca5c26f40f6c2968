"""The day plan of `newton`: a quadratic model of the network, solved by an interior-point method."""
