# A CMake toolchain file that builds for x64 musl on Debian, which has musl but no C++ library for it. The one for
# glibc serves: the addon takes only strings, containers, threads and exceptions from it, and none of its locales.

set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR x86_64)
set(CMAKE_CXX_COMPILER x86_64-linux-gnu-g++)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(RINGIO_MUSL_ON_DEBIAN ON)

# The kernel's headers, without those of glibc that lie beside them.
set(kernel "${CMAKE_BINARY_DIR}/kernel-headers")
file(MAKE_DIRECTORY "${kernel}")
file(CREATE_LINK /usr/include/linux "${kernel}/linux" SYMBOLIC)
file(CREATE_LINK /usr/include/asm-generic "${kernel}/asm-generic" SYMBOLIC)
file(CREATE_LINK /usr/include/x86_64-linux-gnu/asm "${kernel}/asm" SYMBOLIC)

execute_process(COMMAND ${CMAKE_CXX_COMPILER} -dumpversion OUTPUT_VARIABLE gcc OUTPUT_STRIP_TRAILING_WHITESPACE)
set(CMAKE_CXX_STANDARD_INCLUDE_DIRECTORIES
  /usr/include/c++/${gcc} /usr/include/x86_64-linux-gnu/c++/${gcc} "${kernel}")
# Not in CMAKE_CXX_FLAGS, which cmake-js sets.
set(specs -specs=/usr/lib/x86_64-linux-musl/musl-gcc.specs)
add_compile_options(${specs} "SHELL:-include \"${CMAKE_CURRENT_LIST_DIR}/musl.h\"")
# The specs leave out the table that the unwinder looks for.
add_link_options(${specs} LINKER:--eh-frame-hdr)
