#pragma once

// Lets the headers of Debian's C++ library compile over musl's. `musl.cmake` puts it before every source.

#define __GLIBC_PREREQ(major, minor) 0
#include <bits/c++config.h>

#undef _GLIBCXX_USE_PTHREAD_COND_CLOCKWAIT
#undef _GLIBCXX_USE_PTHREAD_MUTEX_CLOCKLOCK
#undef _GLIBCXX_USE_PTHREAD_RWLOCK_CLOCKLOCK

// For the declarations of locales, which the addon does not use.
using __locale_t = struct __locale_struct*;
enum { _ISupper, _ISlower, _ISalpha, _ISdigit, _ISxdigit, _ISspace, _ISprint, _ISblank, _IScntrl, _ISpunct };
