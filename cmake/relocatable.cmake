# Lets other packages link the generated interfaces. Include it after rosidl_generate_interfaces.

# rosidl exports the folders of Python's and NumPy's headers, and pip deletes its build environment with them in it.
# Only the build needs them.
set(python_support ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${python_support})
  get_target_property(dirs ${python_support} INTERFACE_INCLUDE_DIRECTORIES)
  if(dirs)
    list(TRANSFORM dirs REPLACE "^/.*" "$<BUILD_INTERFACE:\\0>")
    set_target_properties(${python_support} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${dirs}")
  endif()
endif()

list(APPEND ${PROJECT_NAME}_CONFIG_EXTRAS ${CMAKE_CURRENT_LIST_DIR}/ros_wheels.cmake)
