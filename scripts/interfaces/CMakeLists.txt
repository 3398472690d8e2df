# For Python alone. ./generate puts this and package.xml.in beside a copy of the folder that PACKAGE names.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})

set(dependencies geometry_msgs std_msgs)
if(PACKAGE STREQUAL "px4_msgs")
  set(dependencies)
elseif(PACKAGE STREQUAL "robot_localization")
  list(APPEND dependencies geographic_msgs)
endif()

foreach(package ament_cmake rosidl_default_generators service_msgs ${dependencies})
  find_package(${package} REQUIRED)
endforeach()

# The wheels export the Python include path of the machine that built them.
foreach(package builtin_interfaces service_msgs ${dependencies})
  set_target_properties(${package}::${package}__rosidl_generator_py PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()

# The C++ types take most of the time, and nothing uses them.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")

file(GLOB files RELATIVE ${CMAKE_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PACKAGE} ${files} DEPENDENCIES ${dependencies})
ament_package()
