"""The household's problem under a given law of motion, by EGM or by value function iteration."""
