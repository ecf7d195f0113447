"""The world of single vehicles as learners want it: the action weighs the offers, and the env matches."""
