cmake_minimum_required(VERSION 3.18)
project(ringio LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The protocol is written once, in TypeScript, whose enums are C++ but for the words around them.
set(protocol_source "${PROJECT_SOURCE_DIR}/src/engine/protocol.ts")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${protocol_source}")
file(READ "${protocol_source}" protocol)
string(REGEX REPLACE "export const enum ([A-Za-z]+) {" "enum class \\1 : std::int32_t {" protocol "${protocol}")
string(REPLACE "\n}" "\n};" protocol "${protocol}")
file(CONFIGURE OUTPUT generated/protocol.h @ONLY CONTENT
  "#pragma once\n#include <cstdint>\nnamespace ringio {\n@protocol@}\n")

add_library(ringio MODULE)
function(add_layer name)
  file(GLOB sources CONFIGURE_DEPENDS "native/${name}/*.cc")
  target_sources(ringio PRIVATE ${sources})
endfunction()
add_layer(binding)
add_layer(core)
set_target_properties(ringio PROPERTIES PREFIX "" SUFFIX ".node")
target_include_directories(ringio PRIVATE native "${PROJECT_BINARY_DIR}/generated")
target_include_directories(ringio SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(ringio PRIVATE
  NAPI_VERSION=8 NAPI_DISABLE_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
target_compile_options(ringio PRIVATE -Wall -Wextra -Wshadow -Werror)

set(RINGIO_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize= takes them")
if(RINGIO_SANITIZE)
  target_compile_options(ringio PRIVATE "-fsanitize=${RINGIO_SANITIZE}" -g -fno-omit-frame-pointer)
  target_link_options(ringio PRIVATE "-fsanitize=${RINGIO_SANITIZE}")
endif()

find_package(Threads REQUIRED)
target_link_libraries(ringio PRIVATE Threads::Threads)
target_compile_definitions(ringio PRIVATE _FILE_OFFSET_BITS=64)
add_layer(posix)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(liburing "${PROJECT_SOURCE_DIR}/native/vendor/liburing")
  if(NOT EXISTS "${liburing}/lib/liburing.a")
    message(FATAL_ERROR "liburing is not in native/vendor/liburing. Run `npm run build`, which puts it there.")
  endif()
  add_layer(linux)
  target_include_directories(ringio SYSTEM PRIVATE "${liburing}/include")
  target_link_libraries(ringio PRIVATE "${liburing}/lib/liburing.a")
  # nodelete: Node unloads an addon when the worker that loaded it ends, but a signal handler of ours may remain.
  target_link_options(ringio PRIVATE LINKER:-z,nodelete LINKER:--exclude-libs,ALL)
endif()
