"""Today's case: the same DERs with no market, each answering a price and blind to the network."""
