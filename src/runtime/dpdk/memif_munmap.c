#include "memif_munmap.h"

#include <dlfcn.h>
#include <pthread.h>
#include <rte_interrupts.h>
#include <sys/mman.h>

#include "runtime/runtime.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct runtime *workers;

void memif_munmap_wait_for(struct runtime *runtime)
{
	pthread_mutex_lock(&lock);
	__atomic_store_n(&workers, runtime, __ATOMIC_RELAXED);
	pthread_mutex_unlock(&lock);
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved
int munmap(void *start, size_t size)
{
	int (*real)(void *, size_t) = dlsym(RTLD_NEXT, "munmap");

	if (__atomic_load_n(&workers, __ATOMIC_RELAXED) && rte_thread_is_intr()) {
		pthread_mutex_lock(&lock);
		if (workers)
			runtime_synchronize(workers);
		pthread_mutex_unlock(&lock);
	}
	return real(start, size);
}
