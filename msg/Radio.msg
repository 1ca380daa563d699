# What calibration learnt about the radios. In metres, a reading is
#   range_scale * distance + range_offset + a slow error of its link + noise.

float64 range_scale 1.0
float64 range_scale_sigma
float64 range_offset
float64 range_offset_sigma

# The standard deviations of the noise and of the slow error.
float64 range_noise
float64 link_noise
