#include "pcapng_reader.h"

#include "pcapng.h"

#define MAX_BLOCK_BYTES (16U << 20)
#define MAX_INTERFACES 65536
#define INTERFACE_BODY 8
#define PACKET_BODY 20
#define BINARY_RESOLUTION 0x80 /* the rest of the byte is a power of 2, and not of 10 */
#define DIRECTION_MASK 3

struct interface {
	char *name; /* NULL if it has none */
	int link_type;
	uint32_t snap_len;
	uint64_t ticks_a_second;
	int64_t offset_seconds;
};

struct pcapng_reader {
	FILE *file;
	GByteArray *block; /* the body of the latest */
	GArray *interfaces;
	bool has_section;
	bool is_big_endian;
	uint64_t time; /* of the latest packet, since a simple one has none */
};

static void clear_interface(void *interface)
{
	g_free(((struct interface *)interface)->name);
}

struct pcapng_reader *pcapng_reader_new(FILE *file)
{
	struct pcapng_reader reader = {file, g_byte_array_new(),
				       g_array_new(false, false, sizeof(struct interface))};

	g_array_set_clear_func(reader.interfaces, clear_interface);
	return g_memdup2(&reader, sizeof(reader));
}

void pcapng_reader_free(struct pcapng_reader *reader)
{
	g_byte_array_unref(reader->block);
	g_array_unref(reader->interfaces);
	g_free(reader);
}

/* A number of `size` bytes, in the section's byte order. */
static uint64_t number_at(const struct pcapng_reader *reader, const uint8_t *bytes, unsigned size)
{
	uint64_t number = 0;

	for (unsigned i = 0; i < size; i++)
		number = number << 8 | bytes[reader->is_big_endian ? i : size - 1 - i];
	return number;
}

/* The value of the first such option from offset `at` on, or NULL. */
static const uint8_t *find_option(const struct pcapng_reader *reader, size_t at, unsigned code,
				  unsigned *size)
{
	const GByteArray *block = reader->block;

	for (; at + 4 <= block->len; at += 4 + round_up(*size, 4)) {
		*size = number_at(reader, block->data + at + 2, 2);
		if (at + 4 + *size > block->len)
			break;
		if (number_at(reader, block->data + at, 2) == code)
			return block->data + at + 4;
	}
	return NULL;
}

static uint64_t option_number(const struct pcapng_reader *reader, size_t at, unsigned code,
			      unsigned size, uint64_t fallback)
{
	unsigned found_size;
	const uint8_t *value = find_option(reader, at, code, &found_size);

	return value && found_size == size ? number_at(reader, value, size) : fallback;
}

/* Each of the next three returns what is damaged, or NULL. */

static const char *read_block(struct pcapng_reader *reader, uint32_t *type)
{
	uint8_t head[12];

	if (fread(head, sizeof(head), 1, reader->file) != 1)
		return "the file ends inside a block";
	if (number_at(reader, head, 4) == PCAPNG_SECTION) {
		reader->is_big_endian = head[8] == PCAPNG_BYTE_ORDER >> 24;
		reader->has_section = number_at(reader, head + 8, 4) == PCAPNG_BYTE_ORDER;
		g_array_set_size(reader->interfaces, 0);
	}

	uint32_t size = number_at(reader, head + 4, 4);

	if (!reader->has_section)
		return "it has no section header";
	if (size < sizeof(head) || size % 4 || size > MAX_BLOCK_BYTES)
		return "a block has a length that cannot be";

	/* The body, and after it the length again. */
	uint8_t *body = g_byte_array_set_size(reader->block, size - 8)->data;

	memcpy(body, head + 8, 4);
	if (size > sizeof(head) && fread(body + 4, size - sizeof(head), 1, reader->file) != 1)
		return "the file ends inside a block";
	*type = number_at(reader, head, 4);
	g_byte_array_set_size(reader->block, size - sizeof(head));
	return number_at(reader, body + reader->block->len, 4) == size
		       ? NULL
		       : "the two lengths of a block differ";
}

static const char *take_interface(struct pcapng_reader *reader)
{
	if (reader->block->len < INTERFACE_BODY)
		return "an interface block is too short";
	if (reader->interfaces->len == MAX_INTERFACES)
		return "it has more than the limit of " G_STRINGIFY(MAX_INTERFACES) " interfaces";

	unsigned resolution = option_number(reader, INTERFACE_BODY, PCAPNG_RESOLUTION, 1, 6), size;
	const uint8_t *name = find_option(reader, INTERFACE_BODY, PCAPNG_NAME, &size);
	struct interface interface = {.link_type = (int)number_at(reader, reader->block->data, 2),
				      .snap_len = number_at(reader, reader->block->data + 4, 4),
				      .ticks_a_second = 1,
				      .offset_seconds = (int64_t)option_number(
					      reader, INTERFACE_BODY, PCAPNG_OFFSET, 8, 0)};

	for (unsigned i = 0; i < (resolution & ~BINARY_RESOLUTION); i++)
		if (__builtin_mul_overflow(interface.ticks_a_second,
					   resolution & BINARY_RESOLUTION ? 2 : 10,
					   &interface.ticks_a_second))
			return "an interface has a resolution of time that cannot be";
	if (name)
		interface.name = g_utf8_make_valid((const char *)name,
						   (gssize)strnlen((const char *)name, size));
	g_array_append_val(reader->interfaces, interface);
	return NULL;
}

static const char *take_packet(struct pcapng_reader *reader, uint32_t type,
			       struct capture_frame *frame, int *link_type)
{
	const uint8_t *body = reader->block->data;
	bool is_simple = type == PCAPNG_SIMPLE_PACKET;
	size_t at = is_simple ? 4 : PACKET_BODY;

	if (reader->block->len < at)
		return "a packet block is too short";

	uint32_t index = is_simple ? 0 : number_at(reader, body, type == PCAPNG_PACKET ? 4 : 2),
		 wire_len = number_at(reader, body + at - 4, 4);

	if (index >= reader->interfaces->len)
		return "a packet is of an interface that is not described";

	const struct interface *from = &g_array_index(reader->interfaces, struct interface, index);
	uint32_t len = is_simple ? MIN(wire_len, from->snap_len ?: UINT32_MAX)
				 : number_at(reader, body + 12, 4);

	if (len > reader->block->len - at)
		return "a packet is longer than its block";
	if (!is_simple) {
		u128 ticks = number_at(reader, body + 4, 4) << 32 | number_at(reader, body + 8, 4);

		reader->time = ticks * NS_PER_SECOND / from->ticks_a_second +
			       (uint64_t)from->offset_seconds * NS_PER_SECOND;
	}

	unsigned direction =
		option_number(reader, at + round_up(len, 4), PCAPNG_FLAGS, 4, 0) & DIRECTION_MASK;

	*frame = (struct capture_frame){body + at,
					len,
					reader->time,
					len < wire_len,
					.direction = direction <= DIRECTION_OUT ? direction
										: DIRECTION_UNKNOWN,
					.interface = index,
					.interface_name = from->name};
	*link_type = from->link_type;
	return NULL;
}

bool pcapng_read(struct pcapng_reader *reader, struct capture_frame *frame, int *link_type,
		 const char **damage)
{
	for (uint32_t type; !*damage && ungetc(getc(reader->file), reader->file) != EOF;) {
		if ((*damage = read_block(reader, &type)))
			break;
		if (type == PCAPNG_INTERFACE)
			*damage = take_interface(reader);
		else if (type == PCAPNG_PACKET || type == PCAPNG_OLD_PACKET ||
			 type == PCAPNG_SIMPLE_PACKET)
			return !(*damage = take_packet(reader, type, frame, link_type));
	}
	return false;
}

bool pcapng_has_interface(const struct pcapng_reader *reader, const char *name)
{
	FOR_EACH(interface, (struct interface *)(void *)reader->interfaces->data,
		 reader->interfaces->len)
		if (interface->name && g_ascii_strcasecmp(interface->name, name) == 0)
			return true;
	return false;
}
