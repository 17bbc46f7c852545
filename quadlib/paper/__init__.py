"""The paper as written: He, Chen, Cho, Huang and Wu, *Quadratic Formula-based Nonlinear
Approximation*, arXiv:2512.06246. Read the files in this order.

    Section                                   File                        Notebooks
    3.2  Gauss nodes and weights              sampling.py
    3.2  the dictionary V                     dictionary.py
    2, 3 least squares, Eqs. (2.1) to (3.1)   least_squares.py            01, 02
    3.1  the index ζ, Definition 3.1          nearest_root.py             02
    3.2  when a selection stops               stopping.py
    3.2  greedy selection                     greedy.py                   03
    3.2  rank-revealing selection             rank_revealing.py           03
    4    the comparisons                      the three fits above        01, 03
    5    cases 1 to 3, Eqs. (5.1) to (5.4)    moments.py, voting.py       04, 05, 06
    5    case 4                               iterative.py                07
    6    degree d, Eq. (6.1)                  least_squares.py
    6    the greedy search on two axes        greedy.py
    6    few terms, nearly dependent          sparse.py, linearised.py    03
    6    several variables                    surface.py                  13
    6    images and films                     image_moments.py            11
    not in the paper                          reweighting.py              03
    not in the paper: the error on samples    held_out.py

The quadratic formula, Eq. (3.2), and the roots of Eq. (6.2) are in `core.roots`, as every model is
evaluated by them. The paper's test functions and noises are in `quadlib.examples`.
"""
