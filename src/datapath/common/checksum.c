#include "checksum.h"

#include <rte_ip.h>

uint16_t checksum_of(const void *data, size_t size, uint64_t sum)
{
	return ~checksum_fold(sum + rte_raw_cksum(data, size));
}

uint16_t checksum_upper6(const void *src, const void *dst, uint8_t protocol, const void *data,
			 size_t size)
{
	return checksum_of(data, size,
			   (uint64_t)rte_raw_cksum(src, 16) + rte_raw_cksum(dst, 16) +
				   htobe32(size) + htobe32(protocol));
}
