/* The standard headers and the small macros that nearly every file needs. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/queue.h>

#define NS_PER_SECOND 1000000000ULL
#define NS_PER_MS 1000000ULL

#define FOR_EACH(item, array, count) \
	for (__typeof__((array)[0]) *(item) = (array); (item) < (array) + (count); (item)++)

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/* Read and write a field that one thread writes while others read it. */
#define SHARED_LOAD(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)
#define SHARED_STORE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELEASE)

static inline size_t round_up(size_t size, size_t multiple)
{
	return (size + multiple - 1) / multiple * multiple;
}
