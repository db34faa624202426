"""The best weights of a fixed layout, by second-order cone programmes."""
