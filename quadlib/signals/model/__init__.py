"""The parts of an explanation of a record.

    y(x) = baseline(x) + branch[index(x)](x), seen through the sensor's edge, + noise

Each part holds its parameters and its price: what it costs to state them, as -2 log probability.
"""
