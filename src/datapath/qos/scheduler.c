#include "scheduler.h"

#include <rte_ring_elem.h>
#include <sys/mman.h>

#include "classify.h"
#include "datapath/common/tx.h"
#include "pipe.h"

#define WIRE_OVERHEAD 24 /* the checksum, the preamble and the gap */
#define QUANTUM 2048
#define WHEEL_SLOTS 4096
#define SLOT_BITS 14 /* a slot lasts 16 microseconds */
#define BURSTS_A_POLL 8

/* The unused rate that a shaper may make up for: after a pause, and while frames wait. */
#define IDLE_CREDIT (NS_PER_SECOND / 1000)
#define BACKLOG_CREDIT (NS_PER_SECOND / 50)

/* While a device takes nothing: how long its room is reserved, and when the frames are given up. */
#define LONGEST_RESERVATION (NS_PER_SECOND / 50)
#define LONGEST_REFUSAL (NS_PER_SECOND / 5)

_Static_assert(sizeof(struct classified_frame) == SCHEDULING_ELEMENT, "the rings carry these");

/* A token bucket, as the time from which the next frame may be sent. */
struct bucket {
	uint64_t due;
	uint32_t fraction; /* of a nanosecond */
};

/* A pipe with its rate and its turns. */
struct scheduled_pipe {
	struct bucket bucket;
	struct pipe pipe;
	uint16_t vlan;
	uint8_t device;
	uint8_t listed; /* a bit for each level in whose list of turns it is */
	bool is_on_wheel;
	int32_t deficits[QOS_LEVELS];
	TAILQ_ENTRY(scheduled_pipe) turns[QOS_LEVELS];
	struct scheduled_pipe *next_on_wheel;
} __rte_cache_aligned;

struct scheduled_device {
	struct bucket bucket;
	TAILQ_HEAD(, scheduled_pipe) turns[QOS_LEVELS];
	unsigned listed; /* the entries of all `turns` */
	/* How many frames to take from the queues at once. A refused one cannot be overtaken. */
	unsigned batch;
	bool is_refusing;
	uint64_t refusing_since;
	struct tx_queue out;
	struct scheduled_pipe pipes[FIB_VLAN_IDS];
};

struct scheduler {
	size_t size;
	unsigned device_count;
	uint32_t due_devices; /* a bit for each device that has a listed pipe, or refused frames */
	struct queue_entries entries;
	unsigned on_wheel;
	uint64_t wheel_time; /* the slot that is to be emptied next */
	struct scheduled_pipe *wheel[WHEEL_SLOTS];
	struct scheduled_device devices[];
};

static const struct fib_shaper no_shaper = {
	.class_count = 2,
	.class_of = {[0 ... NOT_IP] = 1},
	.classes = {{.level = LEVEL_CONTROL}, {.weight = 1, .level = LEVEL_WEIGHTED}}};

/* It maps room for every VLAN of every device. Only the pages that are used cost memory. */
struct scheduler *scheduler_new(const struct scheduling *scheduling)
{
	size_t entries_at = sizeof(struct scheduler) +
			    scheduling->device_count * sizeof(struct scheduled_device),
	       size = entries_at + (scheduling->frame_limit + 1) * sizeof(struct queue_entry);
	struct scheduler *s = mmap(NULL, size, PROT_READ | PROT_WRITE,
				   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (s == MAP_FAILED)
		g_error("out of memory for a worker's queues");
	madvise(s, size, MADV_NOHUGEPAGE);
	s->size = size;
	s->device_count = scheduling->device_count;
	s->entries =
		(struct queue_entries){(void *)((char *)s + entries_at), scheduling->frame_limit};
	FOR_EACH(device, s->devices, s->device_count) {
		device->batch = DATAPATH_BURST;
		FOR_EACH(turns, device->turns, QOS_LEVELS)
			TAILQ_INIT(turns);
	}
	return s;
}

void scheduler_free(struct scheduler *scheduler)
{
	if (scheduler)
		munmap(scheduler, scheduler->size);
}

ALWAYS_INLINE const struct fib_shaper *shaper_of(const struct datapath *dp, unsigned device,
						 unsigned vlan)
{
	return fib_shaper_at(dp->fib, device, vlan) ?: &no_shaper;
}

ALWAYS_INLINE void limit_credit(struct bucket *bucket, uint64_t now, uint64_t credit)
{
	bucket->due = MAX(bucket->due, now - MIN(credit, now));
}

ALWAYS_INLINE void charge(struct bucket *bucket, uint64_t cost)
{
	cost += bucket->fraction;
	bucket->due += cost >> SHAPER_COST_BITS;
	bucket->fraction = cost & ((1U << SHAPER_COST_BITS) - 1);
}

/* Counts a frame against both rates, and puts it in line for the device. */
ALWAYS_INLINE void release(struct datapath *dp, struct scheduled_device *device,
			   const struct fib_shaper *shaper, uint64_t device_byte_cost,
			   const struct classified_frame *frame)
{
	if (frame->vlan)
		charge(&device->pipes[frame->vlan].bucket, shaper->byte_cost * frame->size);
	charge(&device->bucket, device_byte_cost * frame->size);
	class_count(dp, shaper, frame, CLASS_SENT);
	device->out.mbufs[device->out.count++] = frame->mbuf;
}

/* Keeps a pipe in the lists of those levels in which it has frames, unless it is on the wheel. */
static void update_turns(struct scheduler *s, struct scheduled_pipe *pipe)
{
	struct scheduled_device *device = &s->devices[pipe->device];

	for (enum qos_level level = 0; level < QOS_LEVELS; level++) {
		bool is_ready = pipe->pipe.waiting[level] && !pipe->is_on_wheel;

		if (is_ready == (pipe->listed >> level & 1))
			continue;
		if (is_ready)
			TAILQ_INSERT_TAIL(&device->turns[level], pipe, turns[level]);
		else
			TAILQ_REMOVE(&device->turns[level], pipe, turns[level]);
		pipe->listed ^= 1U << level;
		device->listed += is_ready ? 1 : -1;
		s->due_devices |= 1U << pipe->device;
	}
}

/* A pipe that is due beyond the wheel's last slot goes there, and then round again. */
static void put_on_wheel(struct scheduler *s, struct scheduled_pipe *pipe, uint64_t now)
{
	if (!s->on_wheel++)
		s->wheel_time = now >> SLOT_BITS;

	uint64_t time = CLAMP((pipe->bucket.due >> SLOT_BITS) + 1, s->wheel_time,
			      s->wheel_time + WHEEL_SLOTS - 1);

	pipe->next_on_wheel = s->wheel[time % WHEEL_SLOTS];
	s->wheel[time % WHEEL_SLOTS] = pipe;
	pipe->is_on_wheel = true;
	update_turns(s, pipe);
}

static void turn_wheel(struct scheduler *s, uint64_t now)
{
	for (; s->on_wheel && s->wheel_time <= now >> SLOT_BITS; s->wheel_time++)
		for (struct scheduled_pipe *pipe =
			     g_steal_pointer(&s->wheel[s->wheel_time % WHEEL_SLOTS]);
		     pipe; pipe = pipe->next_on_wheel) {
			s->on_wheel--;
			pipe->is_on_wheel = false;
			update_turns(s, pipe);
		}
}

/* Moves frames from the queues to the device's line, while its rate allows. */
static void dequeue_batch(struct datapath *dp, unsigned index)
{
	struct scheduler *s = dp->scheduler;
	struct scheduled_device *device = &s->devices[index];
	uint64_t byte_cost = shaper_of(dp, index, 0)->byte_cost;

	limit_credit(&device->bucket, dp->now, BACKLOG_CREDIT);
	for (enum qos_level level = 0; level < QOS_LEVELS; level++)
		for (struct scheduled_pipe *pipe; (pipe = TAILQ_FIRST(&device->turns[level])) &&
						  device->out.count < device->batch &&
						  device->bucket.due <= dp->now;) {
			const struct fib_shaper *shaper = shaper_of(dp, index, pipe->vlan);
			struct classified_frame frame;

			if (pipe->bucket.due > dp->now) {
				put_on_wheel(s, pipe, dp->now);
			} else if (pipe->deficits[level] <= 0) {
				pipe->deficits[level] += QUANTUM;
				TAILQ_REMOVE(&device->turns[level], pipe, turns[level]);
				TAILQ_INSERT_TAIL(&device->turns[level], pipe, turns[level]);
			} else if (pipe_dequeue(dp, &s->entries, &pipe->pipe, shaper, level,
						&frame)) {
				pipe->deficits[level] -= frame.size;
				limit_credit(&pipe->bucket, dp->now, BACKLOG_CREDIT);
				release(dp, device, shaper, byte_cost, &frame);
			}
			if (!pipe->pipe.waiting[level])
				update_turns(s, pipe);
		}
}

static void set_refusing(struct datapath *dp, unsigned index, bool is_refusing, bool has_progressed)
{
	struct scheduled_device *device = &dp->scheduler->devices[index];

	if (!device->is_refusing || has_progressed)
		device->refusing_since = dp->now;
	if (is_refusing || device->is_refusing)
		SHARED_STORE(dp->options.scheduling->reserved_until[index],
			     is_refusing ? device->refusing_since + LONGEST_RESERVATION : 0);
	device->batch =
		is_refusing || device->is_refusing ? 1 : MIN(2 * device->batch, DATAPATH_BURST);
	device->is_refusing = is_refusing;
}

/* Offers the frames in line to the device. Returns how many it took. */
static unsigned offer(struct datapath *dp, unsigned index)
{
	struct scheduled_device *device = &dp->scheduler->devices[index];
	struct tx_queue *out = &device->out;

	if (!device->is_refusing)
		tx_capture(dp, index, out);

	unsigned sent = tx_offer(dp, index, out);

	out->count -= sent;
	memmove(out->mbufs, out->mbufs + sent, out->count * sizeof(void *));
	if (device->is_refusing && !sent && dp->now - device->refusing_since > LONGEST_REFUSAL)
		tx_drop_all(dp, index, out, 0, DROP_TX_FULL);
	set_refusing(dp, index, out->count, sent);
	return sent;
}

/* Sends what a device and its rates allow now. Returns how many frames that was. */
static unsigned run_device(struct datapath *dp, unsigned index)
{
	struct scheduler *s = dp->scheduler;
	struct scheduled_device *device = &s->devices[index];
	unsigned sent = 0;

	do {
		if (!device->is_refusing && device->listed)
			dequeue_batch(dp, index);
		if (!device->out.count)
			break;
		sent += offer(dp, index);
	} while (!device->is_refusing && sent < BURSTS_A_POLL * DATAPATH_BURST);
	s->due_devices &= ~(1U << index);
	s->due_devices |= (uint32_t)(device->listed || device->is_refusing) << index;
	return sent;
}

/* Takes frames of one device that this worker owns. */
static void take_frames(struct datapath *dp, const struct classified_frame *frames, unsigned count)
{
	struct scheduler *s = dp->scheduler;
	struct scheduled_device *device = &s->devices[frames->device];
	uint64_t byte_cost = shaper_of(dp, frames->device, 0)->byte_cost, now = dp->now;

	if (!device->listed)
		limit_credit(&device->bucket, now, IDLE_CREDIT);
	FOR_EACH(frame, frames, count) {
		const struct fib_shaper *shaper = shaper_of(dp, frame->device, frame->vlan);
		struct scheduled_pipe *pipe = &device->pipes[frame->vlan];
		bool is_empty = pipe_is_empty(&pipe->pipe);

		if (is_empty)
			limit_credit(&pipe->bucket, now, IDLE_CREDIT);
		if (is_empty && !device->listed && !device->is_refusing &&
		    MAX(pipe->bucket.due, device->bucket.due) <= now) {
			release(dp, device, shaper, byte_cost, frame);
			continue;
		}
		pipe->vlan = frame->vlan;
		pipe->device = frame->device;
		pipe_enqueue(dp, &s->entries, &pipe->pipe, shaper, frame);
		if (pipe->is_on_wheel || pipe_is_empty(&pipe->pipe))
			continue;
		if (pipe->bucket.due > now)
			put_on_wheel(s, pipe, now);
		else
			update_turns(s, pipe);
	}
	run_device(dp, frames->device);
}

/* Each level has its own ring, so that a flood of weighted frames cannot push the others out. */
static void hand_to_owner(struct datapath *dp, struct rte_ring *const *rings,
			  const struct classified_frame *frames, const uint8_t *levels,
			  unsigned count)
{
	for (enum qos_level level = 0; level < QOS_LEVELS; level++) {
		struct classified_frame share[2 * DATAPATH_BURST];
		unsigned size = 0;

		for (unsigned i = 0; i < count; i++)
			if (levels[i] == level)
				share[size++] = frames[i];
		for (unsigned i = size ? rte_ring_enqueue_burst_elem(rings[level], share,
								     sizeof(*share), size, NULL)
				       : 0;
		     i < size; i++)
			class_drop(dp, shaper_of(dp, share[i].device, share[i].vlan), &share[i],
				   DROP_WORKER_FULL);
	}
}

void scheduler_send(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count,
		    enum frame_sort sort)
{
	const struct scheduling *scheduling = dp->options.scheduling;
	struct classified_frame frames[2 * DATAPATH_BURST];
	uint8_t levels[2 * DATAPATH_BURST];
	unsigned owner = SHARED_LOAD(dp->fib->shaper_counts[device]) ? scheduling->owners[device]
								     : dp->options.worker;

	if (!count)
		return;
	for (unsigned i = 0; i < count; i++) {
		uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		unsigned len = mbufs[i]->data_len;
		const struct fib_shaper *shaper =
			frame_shaper(dp->fib, device, frame) ?: &no_shaper;
		unsigned class = sort == FRAME_CONTROL ? CONTROL_CLASS
						       : shaper->class_of[frame_dscp(frame, len)];

		frames[i] = (struct classified_frame){
			mbufs[i], MAX(len, ETHER_SHORTEST) + WIRE_OVERHEAD,
			len,      shaper->vlan,
			device,   class};
		levels[i] = shaper->classes[class].level;
	}
	if (owner == dp->options.worker)
		take_frames(dp, frames, count);
	else
		hand_to_owner(dp, scheduling->rings[owner], frames, levels, count);
}

static unsigned poll_ring(struct datapath *dp, struct rte_ring *ring)
{
	struct classified_frame frames[DATAPATH_BURST];
	unsigned count =
		rte_ring_dequeue_burst_elem(ring, frames, sizeof(*frames), DATAPATH_BURST, NULL);

	for (unsigned first = 0, end = 0; first < count; first = end) {
		while (end < count && frames[end].device == frames[first].device)
			end++;
		take_frames(dp, frames + first, end - first);
	}
	return count;
}

unsigned scheduler_poll(struct datapath *dp)
{
	struct rte_ring *const *rings = dp->options.scheduling->rings[dp->options.worker];
	struct scheduler *s = dp->scheduler;
	unsigned moved = 0;

	turn_wheel(s, dp->now);
	for (enum qos_level level = 0; *rings && level < QOS_LEVELS; level++)
		for (unsigned i = 0, count = DATAPATH_BURST;
		     i < BURSTS_A_POLL && count == DATAPATH_BURST; i++)
			moved += count = poll_ring(dp, rings[level]);
	for (uint32_t due = s->due_devices; due; due &= due - 1)
		moved += run_device(dp, __builtin_ctz(due));
	return moved;
}

void scheduler_drain(struct datapath *dp)
{
	struct rte_ring *const *rings = dp->options.scheduling->rings[dp->options.worker];
	struct scheduler *s = dp->scheduler;
	struct classified_frame frame;

	for (enum qos_level level = 0; *rings && level < QOS_LEVELS; level++)
		while (rte_ring_dequeue_elem(rings[level], &frame, sizeof(frame)) == 0)
			tx_drop_frame(dp, frame.device, frame.mbuf, DROP_SHUTDOWN);
	for (unsigned i = 0; i < s->device_count; i++)
		tx_drop_all(dp, i, &s->devices[i].out, 0, DROP_SHUTDOWN);
	for (struct queue_entry *entry = s->entries.items; s->entries.used; entry++)
		if (entry->frame.mbuf) {
			tx_drop_frame(dp, entry->frame.device, g_steal_pointer(&entry->frame.mbuf),
				      DROP_SHUTDOWN);
			s->entries.used--;
		}
}

unsigned scheduler_queue_length(const struct scheduler *scheduler, unsigned device, unsigned vlan,
				unsigned class)
{
	return SHARED_LOAD(scheduler->devices[device].pipes[vlan].pipe.queues[class].length);
}
