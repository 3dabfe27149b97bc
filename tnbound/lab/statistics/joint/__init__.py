"""One bet on both bases against "the state is k-producible". Read `evidence` first.

    softened   what k-producible states allow ⟨cos tO⟩ and ⟨exp(−uD)⟩ to be
    bets       the list of bets, fixed before any shot is looked at
    wagers     what one bet wins on each basis, and the most that it could expect
    evidence   what all the bets win, and the depth that this shows
    setup      when the test applies, and its parts for one experiment

The proofs are in docs/method/statistics.md.
"""
