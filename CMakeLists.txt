cmake_minimum_required(VERSION 3.16)
project(wsn_localization)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Beacon.msg
  msg/BeaconMap.msg
  msg/Bearing.msg
  msg/BearingArray.msg
  msg/Belief.msg
  msg/PathLoss.msg
  msg/Radio.msg
  msg/Range.msg
  msg/RangeArray.msg
  msg/Rssi.msg
  msg/RssiArray.msg
  msg/TagMount.msg
  msg/TagPose.msg
  msg/TagPoseArray.msg
  msg/Tdoa.msg
  msg/TdoaArray.msg
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

# rosidl installs a Python package of this name, so ament_python_install_package would collide.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE
  PATTERN "*.pyc" EXCLUDE
)

function(install_entry_point name module)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/entry_points/${name})
  configure_file(cmake/entry_point.py.in ${script} @ONLY)
  foreach(destination lib/${PROJECT_NAME} ${ARGN})
    install(PROGRAMS ${script} DESTINATION ${destination})
  endforeach()
endfunction()

install_entry_point(wsn cli.main bin)
install_entry_point(adapter nodes.adapter)
install_entry_point(calibrator nodes.calibrator)
install_entry_point(finder nodes.finder)
install_entry_point(fleet nodes.fleet)
install_entry_point(peer nodes.peer)
install_entry_point(player nodes.player)
install_entry_point(radio nodes.radio)
install_entry_point(simulator nodes.simulator)
install_entry_point(tracker nodes.tracker)

install(DIRECTORY config gazebo launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
