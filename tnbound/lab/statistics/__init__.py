"""What shots allow at a stated confidence. Read `confidence` first.

samples      the few numbers to which the shots of each basis are reduced
readings     the shots, as the joint test needs them
conditions   a number of atoms that varies, and what is known of the detector
betting      a bound on a mean that assumes no distribution
variance     bounds on the variance, built on it
confidence   the bounds on both measured quantities, valid together
joint/       one bet on both bases at once, which needs far fewer shots
"""
