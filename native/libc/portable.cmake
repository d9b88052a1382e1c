# Makes a Linux addon that loads on systems older than the builder's. scripts/lib/linkage.mjs checks the result.

target_compile_options(ringio PRIVATE -ffunction-sections -fdata-sections)
target_link_options(ringio PRIVATE -static-libstdc++ -static-libgcc LINKER:--gc-sections)
# Newer versions of GCC refer to it weakly, which does not take it from the static library.
target_link_options(ringio PRIVATE LINKER:--undefined=__cxa_pure_virtual)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__GLIBC__ features.h RINGIO_HAS_GLIBC)
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|aarch64)$" OR NOT CMAKE_SIZEOF_VOID_P EQUAL 8)
  return()
endif()

# Debian's C++ library is built for glibc, also when it goes into an addon for musl. Alpine's own needs no help.
if(RINGIO_HAS_GLIBC OR RINGIO_MUSL_ON_DEBIAN)
  target_sources(ringio PRIVATE native/libc/newer_glibc.cc)
  set_source_files_properties(native/libc/newer_glibc.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
if(NOT RINGIO_HAS_GLIBC)
  return()
endif()

# glibc 2.32 and 2.34 moved these functions into libc under new versions, and kept the old versions working. The linker
# takes the old ones from this stand-in for the libpthread of 2.28, which is never loaded.
set(first_functions __pthread_key_create pthread_create pthread_detach pthread_getspecific pthread_join
  pthread_key_create pthread_key_delete pthread_kill pthread_once pthread_setspecific pthread_sigmask)
set(later_functions pthread_setname_np)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64")
  set(versions "GLIBC_2.17 { ${first_functions}; ${later_functions}; };")
else()
  set(versions "GLIBC_2.2.5 { ${first_functions}; }; GLIBC_2.12 { ${later_functions}; };")
endif()
set(definitions "")
foreach(name IN LISTS first_functions later_functions)
  string(APPEND definitions "extern \"C\" void ${name}() {}\n")
endforeach()
set(stand_in "${PROJECT_BINARY_DIR}/old_pthread")
file(CONFIGURE OUTPUT "${stand_in}/versions.map" @ONLY CONTENT "@versions@\n")
file(CONFIGURE OUTPUT "${stand_in}/functions.cc" @ONLY CONTENT "@definitions@")
add_library(old_pthread SHARED "${stand_in}/functions.cc")
set_target_properties(old_pthread PROPERTIES
  OUTPUT_NAME pthread SOVERSION 0 LIBRARY_OUTPUT_DIRECTORY "${stand_in}" CXX_VISIBILITY_PRESET default)
target_link_options(old_pthread PRIVATE -nostdlib "LINKER:--version-script,${stand_in}/versions.map")
target_link_libraries(ringio PRIVATE old_pthread)
set_target_properties(ringio PROPERTIES SKIP_BUILD_RPATH ON)
