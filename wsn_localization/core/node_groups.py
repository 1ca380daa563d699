"""Each node's own parameters, by the name of its executable."""

from wsn_localization.core import feeder_settings, node_settings
from wsn_localization.core.declaration import SettingGroup

NODE_SETTING_GROUPS: dict[str, type[SettingGroup]] = {
    "calibrator": node_settings.CalibratorSettings,
    "tracker": node_settings.TrackerSettings,
    "finder": node_settings.FinderSettings,
    "peer": node_settings.PeerSettings,
    "fleet": node_settings.FleetSettings,
    "simulator": feeder_settings.SimulatorSettings,
    "adapter": feeder_settings.AdapterSettings,
    "player": feeder_settings.PlayerSettings,
    "radio": feeder_settings.RadioSettings,
}
