# The strength of one packet. Either end may be a robot's tag or a beacon.

# When it was measured. Leave it 0 to use the stamp of the array.
builtin_interfaces/Time stamp

# The radio that heard it. Leave it empty to use the frame_id of the array.
string observer_id

# The radio that sent it.
string target_id

# dBm, as the radio gave them: power, gain and the loss with distance are learnt.
float64 rssi
