"""The parameters of Nav2's AMCL, so that its section of a parameter file serves the tracker."""

NODE = "amcl"

# AMCL's name for each of these settings. The frames and the transform have the same names.
ALIASES = {
    "min_particles": "fewest_particles",
    "max_particles": "particles",
    **{f"initial_pose.{axis}": f"initial_pose_{axis}" for axis in ("x", "y", "z", "yaw")},
}

# Of its laser, its occupancy map, its noise and its own filter. They are passed over.
UNUSED = frozenset(
    {
        *("alpha1", "alpha2", "alpha3", "alpha4", "alpha5", "robot_model_type"),
        *("beam_skip_distance", "beam_skip_error_threshold", "beam_skip_threshold", "do_beamskip"),
        *("laser_likelihood_max_dist", "laser_max_range", "laser_min_range", "laser_model_type"),
        *("lambda_short", "max_beams", "sigma_hit", "z_hit", "z_max", "z_rand", "z_short"),
        *("scan_topic", "map_topic", "first_map_only", "freespace_downsampling"),
        *("pf_err", "pf_z", "recovery_alpha_fast", "recovery_alpha_slow", "resample_interval"),
        *("update_min_a", "update_min_d", "random_seed", "allow_parameter_qos_overrides"),
        *("always_reset_initial_pose", "initialize_at_saved_pose", "save_pose_rate"),
        *("saved_pose_filepath", "bond_heartbeat_period", "introspection_mode"),
    }
)
