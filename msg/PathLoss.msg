# What was learnt about signal strength. In dBm, a reading is
#   the beacon's power - 10 * exponent * lg(distance / 1 m) + shadowing.

float64 exponent 2.0
float64 exponent_sigma

# The standard deviation of the shadowing, in dB.
float64 shadowing
