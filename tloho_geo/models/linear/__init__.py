"""The linear model on a graph and its sparse algebra, shared by the fused models and BayesMSG."""
