# What the tests need beside the addon. None of it is linked into the addon, or shipped.

add_library(bcryptprimitives SHARED bcryptprimitives.cc)
target_link_libraries(bcryptprimitives PRIVATE advapi32)

add_library(win32 SHARED win32.cc imports.cc old_stat.cc seams.cc
  "${PROJECT_SOURCE_DIR}/native/windows/host_imports.cc")
target_link_libraries(win32 PRIVATE advapi32 ntdll)
set_target_properties(win32 PROPERTIES SUFFIX ".node")
target_compile_definitions(win32 PRIVATE $<TARGET_PROPERTY:ringio,COMPILE_DEFINITIONS>)
target_include_directories(win32 PRIVATE "${PROJECT_SOURCE_DIR}/native" "${PROJECT_BINARY_DIR}/generated")
target_include_directories(win32 SYSTEM PRIVATE ${CMAKE_JS_INC})

foreach(tool bcryptprimitives win32)
  set_target_properties(${tool} PROPERTIES PREFIX "" RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tools")
  target_compile_options(${tool} PRIVATE $<TARGET_PROPERTY:ringio,COMPILE_OPTIONS> -O0)
  target_link_options(${tool} PRIVATE -static)
endforeach()
