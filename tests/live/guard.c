// Preloaded into Python. It stands between PortAudio and a callback, and counts each call that the
// callback makes to the allocator or to a lock.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stddef.h>
#include <unistd.h>

typedef int Callback(const void*, void*, unsigned long, const void*, unsigned long, void*);

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void*, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void*);

Callback* guarded;
_Atomic long calls, offences;
static __thread int inside __attribute__((tls_model("initial-exec")));

void* malloc(size_t size) { return offences += inside, __libc_malloc(size); }
void* calloc(size_t count, size_t size) { return offences += inside, __libc_calloc(count, size); }
void* realloc(void* old, size_t size) { return offences += inside, __libc_realloc(old, size); }
void* aligned_alloc(size_t grain, size_t size) { return offences += inside, __libc_memalign(grain, size); }
int posix_memalign(void** out, size_t grain, size_t size) { return (*out = aligned_alloc(grain, size)) ? 0 : ENOMEM; }
void free(void* old) { offences += inside, __libc_free(old); }

int pthread_mutex_lock(pthread_mutex_t* mutex) {
  static int (*_Atomic real)(pthread_mutex_t*);
  if (!real) real = dlsym(RTLD_NEXT, "pthread_mutex_lock");
  return offences += inside, real(mutex);
}

int guard(const void* in, void* out, unsigned long frames, const void* time, unsigned long flags, void* data) {
  inside = 1;
  const int result = guarded(in, out, frames, time, flags, data);
  inside = 0;
  calls++;
  return result;
}

// Called with the GIL held: how many callbacks, up to `wanted`, finish meanwhile.
long await_calls(long wanted, long most_ms) {
  const long first = calls;
  while (calls - first < wanted && most_ms-- > 0) usleep(1000);
  return calls - first;
}
