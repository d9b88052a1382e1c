# What the tests need beside the addon. None of it is linked into the addon, or shipped.

add_library(bcryptprimitives SHARED bcryptprimitives.cc)
target_link_libraries(bcryptprimitives PRIVATE advapi32)

foreach(tool bcryptprimitives)
  set_target_properties(${tool} PROPERTIES PREFIX "" RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tools")
  target_compile_options(${tool} PRIVATE $<TARGET_PROPERTY:ringio,COMPILE_OPTIONS>)
  target_link_options(${tool} PRIVATE -static)
endforeach()
