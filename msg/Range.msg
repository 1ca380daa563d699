# One distance between two radios. Either end may be a robot's tag or a beacon.

# When it was measured. Leave it 0 to use the stamp of the array.
builtin_interfaces/Time stamp

# The radio that measured. Leave it empty to use the frame_id of the array.
string observer_id

# The radio that it measured to.
string target_id

# Metres, as the radio gave them: scale, offset and noise are learnt.
float64 range
