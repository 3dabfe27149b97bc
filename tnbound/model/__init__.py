"""What is asked: spins, observables, blocks, classes of states, symmetries."""
