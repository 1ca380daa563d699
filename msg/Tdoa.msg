# One time difference of arrival: a tag's distance to a beacon minus its distance to a reference.
# Readings with the same stamp, tag and reference are one epoch, and share the reference's noise.

# When it was measured. Leave it 0 to use the stamp of the array.
builtin_interfaces/Time stamp

# The radio that is located. Leave it empty to use the frame_id of the array.
string tag_id

# Two beacons. The difference is positive where the tag is nearer to the reference.
string beacon_id
string reference_id

# Metres, or seconds where the receiving node has the parameter propagation_speed.
float64 difference
